"""What a Holter reader looks for first: the summary, the hourly table and the trends."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowecg import Column, Events, Samples
from flowecg_report import trends
from flowecg_report.episodes import Occurrences
from flowecg_report.page import Html, Page, note, table, tag
from flowecg_report.rates import RATE_INTERVALS, STANDSTILLS, BeatSeries, covered_s
from flowecg_report.streams import Streams
from flowecg_report.wording import CLASS_NAMES, length, percent, whole

_AF = "atrial_fibrillation"
_HOUR_S = 3600.0
_SHORT_PERIOD_S = 300.0
_TREND_STEPS_S = (10.0, 30.0, 60.0, 300.0, 900.0, _HOUR_S)
_MOST_TREND_POINTS = 400


def panel(heading: str, rows: Sequence[Sequence[object]]) -> Html:
    """A small table of names, values and remarks."""
    lines = (
        tag("tr", tag("th", name), tag("td", tag("b", value)), tag("td", remark))
        for name, value, remark in rows
    )
    return tag("div", tag("h3", heading), tag("table", *lines), class_="panel")


def summary_panels(streams: Streams, beats: BeatSeries, found: Sequence[Occurrences]) -> list[Html]:
    extremes = beats.extremes()

    def rate_row(name: str) -> tuple[str, str, str]:
        if name not in extremes:
            return name, "–", ""
        return name, whole(extremes[name].rate_bpm, " bpm"), _at(streams, extremes[name].time_s)

    mean = ("mean", whole(beats.mean_bpm, " bpm"), "")
    return [
        panel(
            f"Heart rate; extremes of {RATE_INTERVALS} intervals",
            [rate_row("minimum"), mean, rate_row("maximum")],
        ),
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
    streams: Streams, beats: BeatSeries, found: Sequence[Occurrences]
) -> list[tuple[str, str, str]]:
    rows = []
    if (burden := streams.journal.summary.get("af_burden_percent")) is not None:
        in_doubt = any(each.name == _AF and each.is_possible for each in found)
        remark = "of the time judged" + ", with possible AF" * in_doubt
        rows.append(("AF burden", percent(burden / 100), remark))
    for each in found:
        at = _at(streams, each.worst.start_s)
        title = each.kind.title + f" ({each.certainty})" * (each.certainty != "likely")
        if each.name != _AF and each.kind.irregular:  # The AF burden leaves these out.
            rows.append((title, percent(each.total_s / streams.time.duration_s), "of the record"))
        elif each.name in STANDSTILLS:
            rows.append((f"longest {title}", length(each.worst.end_s - each.worst.start_s), at))
        elif each.kind.is_serious and each.kind.worst != "longest" and each.worst_value:
            rows.append((title, each.worst_value, at))
    # A finding also knows of a standstill that no beat ends, so no RR is given beside it.
    if not any(each.name in STANDSTILLS for each in found) and (
        longest := beats.longest_interval()
    ):
        rows.append(("longest RR", f"{longest[0] / 1000:.2f} s", _at(streams, longest[1])))
    return rows


def add_hourly_table(
    page: Page, streams: Streams, beats: BeatSeries, found: Sequence[Occurrences]
) -> None:
    is_short = streams.time.duration_s < 2 * _HOUR_S
    edges_s = streams.time.period_edges_s(_SHORT_PERIOD_S if is_short else _HOUR_S)
    hours, whole_record = (
        _period_columns(streams, beats, found, each) for each in (edges_s, edges_s[[0, -1]])
    )
    whole_record["mean"] = [whole(beats.mean_bpm)]
    rows = [*zip(map(streams.time.text, edges_s[:-1]), *hours.values(), strict=True)]
    rows += zip(["all"], *whole_record.values(), strict=True)
    remark = f"Rates are in bpm; minimum and maximum are over {RATE_INTERVALS} intervals."
    if any(each.is_possible and each.kind.hourly_heading for each in found):
        remark += " Possible episodes are counted apart, with a question mark."
    remark += " In a record of under two hours, a row is five minutes." if is_short else ""
    page.add("Hourly table", table(["from", *hours], rows, "numbers totals"), note(remark))


def _period_columns(
    streams: Streams, beats: BeatSeries, found: Sequence[Occurrences], edges_s: Samples
) -> dict[str, list[Any]]:
    def time_in(rows: Events, holds: Column) -> Samples:
        starts_s, ends_s = (rows[edge][holds] / rows.fs for edge in ("start", "end"))
        return np.abs(covered_s(starts_s, ends_s, edges_s))

    def shares(part_s: Samples, of_s: Samples) -> list[str]:
        pairs = zip(part_s.tolist(), of_s.tolist(), strict=True)
        return [percent(part / of).replace(".0%", "%") if of > 1e-6 else "–" for part, of in pairs]

    columns: dict[str, Any] = {}
    for heading, port in (("read", "readable"), ("usable", "quality")):
        if spool := streams.spools.get(port):
            rows = spool.whole("start", "end", "usable")
            columns[heading] = shares(time_in(rows, rows["usable"].astype(bool)), np.diff(edges_s))
    numbers = {"beats": beats.counts(edges_s)}
    numbers |= dict(zip(("minimum", "mean", "maximum"), beats.rates(edges_s), strict=True))
    labels = [each for each in "SVFPQ" if each in "SV" or (beats.labels == each).any()]
    numbers |= {label: beats.counts(edges_s, label) for label in labels if beats.has_labels}
    columns |= {name: list(map(whole, values)) for name, values in numbers.items()}
    columns |= _episode_counts(found, edges_s)
    if episodes := [each for each in found if each.name == _AF]:
        if spool := streams.spools.get("fibrillation"):
            rows = spool.whole("start", "end", "fibrillation", "probability")
            holds, judged = rows["fibrillation"].astype(bool), np.isfinite(rows["probability"])
            columns["AF burden"] = shares(time_in(rows, holds), time_in(rows, judged | holds))
        else:
            total_s = sum(covered_s(each.starts_s, each.ends_s, edges_s) for each in episodes)
            columns["time in AF"] = shares(np.abs(total_s), np.diff(edges_s))
    return columns


def _episode_counts(found: Sequence[Occurrences], edges_s: Samples) -> dict[str, list[str]]:
    """By heading, such as "3 + 2?" for three likely episodes and two possible ones."""
    counts: dict[str, Column] = {}
    for each in found:
        if heading := each.kind.hourly_heading:
            both = counts.setdefault(heading, np.zeros((2, len(edges_s) - 1), int))
            both[int(each.is_possible)] += np.histogram(each.starts_s, edges_s)[0]
    return {
        heading: [f"{sure:,} + {more:,}?" if more else f"{sure:,}" for sure, more in both.T]
        for heading, both in counts.items()
    }


def add_trends(
    page: Page, streams: Streams, beats: BeatSeries, found: Sequence[Occurrences]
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
