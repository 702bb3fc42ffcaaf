"""What a Holter reader looks for first: the summary, the hourly table and the trends."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowecg import Quality, Samples
from flowecg_report import trends
from flowecg_report.episodes import Occurrences
from flowecg_report.page import Html, Page, note, table, tag
from flowecg_report.rates import RATE_INTERVALS, BeatSeries, covered_s
from flowecg_report.streams import Streams
from flowecg_report.wording import CLASS_NAMES, length, percent, whole

_AF = "atrial_fibrillation"
_HOUR_S = 3600.0
_SHORT_PERIOD_S = 300.0
_TREND_STEPS_S = (10.0, 30.0, 60.0, 300.0, 900.0, _HOUR_S)
_MOST_TREND_POINTS = 400
_LEAST_URGENT_IN_SUMMARY = 50
# A Holter summary has a line of its own form for each of these, even to say that there is none.
_STANDARD_LINES = (
    _AF,
    "pause",
    "ventricular_run",
    "supraventricular_run",
    "ventricular_fibrillation",
)


def panel(heading: str, rows: Sequence[Sequence[object]]) -> Html:
    """A small table of names, values and remarks."""
    lines = (
        tag("tr", tag("th", name), tag("td", tag("b", value)), tag("td", remark))
        for name, value, remark in rows
    )
    return tag("div", tag("h3", heading), tag("table", *lines), class_="panel")


def summary_panels(
    streams: Streams, beats: BeatSeries, found: Mapping[str, Occurrences]
) -> list[Html]:
    extremes = beats.extremes()

    def rate_row(name: str) -> tuple[str, str, str]:
        if name not in extremes:
            return name, "–", ""
        return name, whole(extremes[name].rate_bpm, " bpm"), _at(streams, extremes[name].time_s)

    mean = ("mean", whole(beats.mean_bpm(), " bpm"), "")
    return [
        panel("Heart rate", [rate_row("minimum"), mean, rate_row("maximum")]),
        panel("Beats", _beat_rows(beats)),
        panel("Rhythm", _rhythm_rows(streams, beats, found)),
    ]


def _at(streams: Streams, time_s: float) -> str:
    return f"at {streams.time.text(time_s)}"


def _beat_rows(beats: BeatSeries) -> list[tuple[str, str, str]]:
    rows = [("all", f"{len(beats.labels):,}", "")]
    readable = max(int(np.count_nonzero(beats.labels != "Q")), 1)
    for label, name in CLASS_NAMES.items() if beats.has_labels else ():
        count = int(np.count_nonzero(beats.labels == label))
        rows.append(
            (f"{label}, {name}", f"{count:,}", "" if label == "Q" else percent(count / readable))
        )
    return rows


def _rhythm_rows(
    streams: Streams, beats: BeatSeries, found: Mapping[str, Occurrences]
) -> list[tuple[str, str, str]]:
    rows = []
    if (burden := streams.journal.summary.get("af_burden_percent")) is not None:
        episodes = found.get(_AF)
        remark = f"{length(episodes.total_s)} in all" if episodes else ""
        rows.append(("AF burden", percent(burden / 100), remark))
    if pause := found.get("pause"):
        duration = length(pause.worst.end_s - pause.worst.start_s)
        rows.append(("longest pause", duration, _at(streams, pause.worst.start_s)))
    elif longest := beats.longest_interval():
        name = "no pause; longest RR" if streams.findings else "longest RR"
        rows.append((name, f"{longest[0] / 1000:.2f} s", _at(streams, longest[1])))
    for name, text in (
        ("ventricular_run", "longest V run"),
        ("supraventricular_run", "longest S run"),
    ):
        if run := found.get(name):
            rows.append((text, whole(run.worst.value, " beats"), _at(streams, run.worst.start_s)))
        elif beats.has_labels and streams.findings:
            rows.append((text, "none", ""))
    if fibrillation := found.get("ventricular_fibrillation"):
        first_s = fibrillation.starts_s[0]
        rows.append(
            ("VF or flutter", length(fibrillation.total_s), f"first {_at(streams, first_s)}")
        )
    return rows + [
        (
            each.kind.title,
            each.worst_value or length(each.total_s),
            _at(streams, each.worst.start_s),
        )
        for name, each in found.items()
        if each.kind.rank <= _LEAST_URGENT_IN_SUMMARY and name not in _STANDARD_LINES
    ]


def add_hourly_table(
    page: Page, streams: Streams, beats: BeatSeries, found: Mapping[str, Occurrences]
) -> None:
    is_short = streams.time.duration_s < 2 * _HOUR_S
    edges_s = streams.time.period_edges_s(_SHORT_PERIOD_S if is_short else _HOUR_S)
    hours, whole_record = (
        _period_columns(streams, beats, found, each) for each in (edges_s, edges_s[[0, -1]])
    )
    rows = [*zip(map(streams.time.text, edges_s[:-1]), *hours.values(), strict=True)]
    rows += zip(["all"], *whole_record.values(), strict=True)
    remark = f"Rates are in bpm; minimum and maximum are over {RATE_INTERVALS} usable intervals."
    remark += " In a record of under two hours, a row is five minutes." if is_short else ""
    page.add("Hourly table", table(["from", *hours], rows, "numbers totals"), note(remark))


def _period_columns(
    streams: Streams, beats: BeatSeries, found: Mapping[str, Occurrences], edges_s: Samples
) -> dict[str, list[Any]]:
    def shares(starts_s: Samples, ends_s: Samples) -> list[str]:
        return [f"{x:.0%}" for x in np.abs(covered_s(starts_s, ends_s, edges_s) / np.diff(edges_s))]

    columns: dict[str, Any] = {}
    if spool := streams.spools.get("quality"):
        quality = Quality.accept(spool.whole("start", "end", "usable"))
        usable = quality.take(quality["usable"].astype(bool))
        columns["usable"] = shares(usable["start"] / usable.fs, usable["end"] / usable.fs)
    numbers = {"beats": beats.counts(edges_s)}
    numbers |= dict(zip(("minimum", "mean", "maximum"), beats.rates(edges_s), strict=True))
    labels = [each for each in "SVFPQ" if each in "SV" or (beats.labels == each).any()]
    numbers |= {label: beats.counts(edges_s, label) for label in labels if beats.has_labels}
    for each in found.values():
        if heading := each.kind.hourly_heading:
            numbers[heading] = numbers.get(heading, 0) + np.histogram(each.starts_s, edges_s)[0]
    columns |= {name: list(map(whole, values)) for name, values in numbers.items()}
    if _AF in found:
        columns["AF"] = shares(found[_AF].starts_s, found[_AF].ends_s)
    return columns


def add_trends(
    page: Page, streams: Streams, beats: BeatSeries, found: Mapping[str, Occurrences]
) -> None:
    time = streams.time
    fitting = (each for each in _TREND_STEPS_S if time.duration_s / each <= _MOST_TREND_POINTS)
    step_s = next(fitting, _TREND_STEPS_S[-1])
    edges_s = time.period_edges_s(step_s)
    rate = trends.heart_rate(time, edges_s, beats.rates(edges_s))
    trends.shade_segments(rate, time, streams.spools.get("segments"))
    step = length(step_s).replace(".0 s", " s").removesuffix(" 0 s").removesuffix(" 0 min")
    parts = [tag("h3", f"Heart rate, per {step}"), page.plot(rate)]
    if beats.has_labels:
        counts = {label: beats.counts(edges_s, label) for label in "VS"}
        ectopy = trends.ectopic_beats(time, edges_s, counts)
        parts += [tag("h3", f"Ectopic beats, per {step}"), page.plot(ectopy)]
    if found:
        parts += [tag("h3", "Findings"), page.plot(trends.findings(time, found))]
    page.add("Trends", *parts)
