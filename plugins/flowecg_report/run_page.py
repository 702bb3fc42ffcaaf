"""The order of a run's report, and its smaller sections."""

import itertools
from collections.abc import Mapping

from flowecg import words_and_unit
from flowecg_report import digests, figures, graph, holter, sheet, trends, variability
from flowecg_report.episodes import Occurrences, occurrences_of
from flowecg_report.families import family_cards
from flowecg_report.page import Html, Page, note, table, tag, tiles
from flowecg_report.rates import BeatSeries
from flowecg_report.resting import cart_header
from flowecg_report.row_tables import rows_table
from flowecg_report.streams import Streams
from flowecg_report.strips import Strips
from flowecg_report.wording import CLASS_NAMES, figure_text, length

_LONGEST_RESTING_S = 120.0
_SHORTEST_TREND_S = 120.0
_MOST_TEMPLATES = 16
_MOST_KINDS = 36
_FIRST_STRIP_TITLE = "Start of the record"


def run_page(title: str, streams: Streams, strip_s: float) -> Page:
    spools, duration_s = streams.spools, streams.time.duration_s
    page = Page(title, _recording_line(streams))
    found = occurrences_of(streams.findings, streams.kind_of)
    beats = BeatSeries(spools["beats"], spools.get("quality")) if "beats" in spools else None
    is_resting = "measurements" in spools and duration_s <= _LONGEST_RESTING_S
    if is_resting:
        _add_resting_summary(page, streams, found)
    else:
        panels = holter.summary_panels(streams, beats, found) if beats else []
        page.add(
            "Summary", tag("div", *panels, class_="panels"), *_figures_and_warnings(streams, beats)
        )
    if beats and duration_s > _SHORTEST_TREND_S:
        holter.add_hourly_table(page, streams, beats, found)
        holter.add_trends(page, streams, beats, found)
    if families := spools.get("families"):
        page.add("Shape families", *family_cards(families.whole(*families.empty)))
    _add_findings_and_strips(page, streams, found, beats, strip_s)
    if quality := spools.get("quality"):
        page.add(
            "Quality", page.plot(trends.quality(streams.time, *digests.quality_shares(quality)))
        )
    if not is_resting and (twelve_leads := _sheet(streams)):
        page.add("12 leads", *_cart_header(streams), *twelve_leads)
    _add_templates(page, streams)
    if measurements := spools.get("measurements"):
        page.add("Measurements", *rows_table(measurements))
    variability.add_segments(page, streams)
    if not is_resting or "intervals" in spools:
        variability.add_variability(page, streams)
    if nodes := streams.pipeline.get("nodes"):
        settings = tag("details", tag("summary", "Settings"), graph.settings_table(nodes))
        description = note(streams.pipeline.get("description", ""))
        page.add("Pipeline", description, graph.drawing(nodes), settings)
    return page


def _recording_line(streams: Streams) -> str:
    source, start = streams.journal.input, streams.time.start
    parts = [length(streams.time.duration_s)]
    if start:
        parts[0] += f" from {start.isoformat(' ', 'seconds')}"
    if channels := source.get("channels"):
        leads = ", ".join(channels) if len(channels) <= 3 else f"{len(channels)} channels"
        parts.append(f"{leads} at {source['fs']:.6g} Hz, unit {source['unit']}")
    return "; ".join(parts)


def _figures_and_warnings(streams: Streams, beats: BeatSeries | None) -> list[Html]:
    """The run's headline figures, but for those that the panels above them give."""
    in_panels = {"heart_rate_bpm", "beats", "af_burden_percent"} if beats else set()
    if beats and beats.has_labels:
        in_panels |= {
            f"{name}_{end}" for name in CLASS_NAMES.values() for end in ("beats", "share")
        }
    listed = [
        (figure_text(name, value), words_and_unit(name)[0])
        for name, value in streams.journal.summary.items()
        if name not in in_panels
    ]
    return [tiles(listed, "small"), *_warnings(streams)]


def _warnings(streams: Streams) -> list[Html]:
    items = [tag("li", each) for each in streams.journal.warnings]
    return [tag("ul", *items, class_="warnings")] if items else []


def _add_resting_summary(page: Page, streams: Streams, found: Mapping[str, Occurrences]) -> None:
    flagged = "; ".join(each.kind.title for each in found.values()) or "none"
    statement = [tag("p", tag("b", "Research flags, not diagnoses: "), flagged)]
    statement = statement if streams.findings else []
    page.add("Summary", *_cart_header(streams), *statement, *_warnings(streams), *_sheet(streams))


def _cart_header(streams: Streams) -> list[Html]:
    spool = streams.spools.get("measurements")
    return [cart_header(spool.whole(*spool.empty))] if spool else []


def _sheet(streams: Streams) -> list[Html]:
    spool = streams.spools.get("signal")
    if not spool or not sheet.has_twelve_leads(spool.empty):
        return []
    return sheet.twelve_lead_sheet(*spool.between([(0.0, sheet.SHEET_S)]))


def _add_findings_and_strips(
    page: Page,
    streams: Streams,
    found: Mapping[str, Occurrences],
    beats: BeatSeries | None,
    strip_s: float,
) -> None:
    strips = Strips(streams, strip_s) if "signal" in streams.spools else None
    rows = []
    for each in itertools.islice(found.values(), _MOST_KINDS):
        worst = each.worst
        link = strips.of_episode(each.kind, worst) if strips else ""
        when = f"{streams.time.text(worst.start_s)}, {length(worst.end_s - worst.start_s)}"
        totals = [each.kind.title, len(each.starts_s), length(each.total_s)]
        rows.append([*totals, when, each.worst_value, worst.evidence, link])
    if rows:
        header = ["finding", "episodes", "in all", "worst episode", "its value", "its evidence", ""]
        remark = note("Research flags, not diagnoses. The findings table on disk has them all.")
        page.add("Findings", table(header, rows), remark)
    elif streams.findings:
        page.add("Findings", note("Nothing was flagged."))
    if strips:
        strips.around(0.0, _FIRST_STRIP_TITLE)
        is_long = beats and streams.time.duration_s > 3 * strip_s
        for name, extreme in beats.extremes().items() if beats and is_long else ():
            strips.around(extreme.time_s, f"{name.title()} rate: {extreme.rate_bpm:.0f} bpm")
        page.add("ECG", *strips.drawn(page))


def _add_templates(page: Page, streams: Streams) -> None:
    if shapes := list(streams.shapes.items())[:_MOST_TEMPLATES]:
        signal = streams.spools.get("signal")
        plot = figures.templates(
            {channel: (times_ms, values) for channel, (_, times_ms, values) in shapes},
            signal.empty.unit if signal else "",
        )
        most = max(count for _, (count, _, _) in shapes)
        caption = f"The fullest template of each lead, of up to {most:,} beats."
        page.add("Templates", page.plot(plot), note(caption))
