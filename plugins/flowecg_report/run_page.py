"""The order of a run's report, and its smaller sections."""

from collections.abc import Sequence

from flowecg import words_and_unit
from flowecg_report import (
    corrections,
    digests,
    figures,
    graph,
    holter,
    sheet,
    statements,
    trends,
    variability,
)
from flowecg_report.episodes import Occurrences, occurrences_of
from flowecg_report.families import family_cards
from flowecg_report.page import Html, Page, note, table, tag, tiles
from flowecg_report.rates import BeatSeries
from flowecg_report.resting import cart_header, interpretation
from flowecg_report.row_tables import rows_table
from flowecg_report.streams import Streams
from flowecg_report.strips import Strips
from flowecg_report.wording import CLASS_NAMES, figure_text, length

_LONGEST_RESTING_S = 120.0
_SHORTEST_TREND_S = 120.0
_MOST_TEMPLATES = 16
_MOST_ROWS = 72
_FIRST_STRIP_TITLE = "Start of the record"


def run_page(title: str, streams: Streams, strip_s: float) -> Page:
    spools, duration_s = streams.spools, streams.time.duration_s
    found = occurrences_of(streams.findings, streams.kind_of)
    beats = BeatSeries(streams, found) if "beats" in spools else None
    is_resting = "measurements" in spools and duration_s <= _LONGEST_RESTING_S
    page = Page(title, _recording_line(streams) + (f"; {streams.subject}" if is_resting else ""))
    strips = Strips(streams, strip_s) if streams.signals else None
    if strips:
        corrections.choose_strips(streams, strips)
    opening = corrections.opening(streams)
    if is_resting:
        opening += [*_cart_header(streams), interpretation(streams, found), *_warnings(streams)]
        page.add("Summary", *opening, *_sheet(streams))
    else:
        lesser = [each for each in found if not each.kind.is_serious]
        opening += _opening(streams, found, lesser, strips, bool(beats))
        panels = tag(
            "div", *holter.summary_panels(streams, beats, found) if beats else [], class_="panels"
        )
        page.add("Summary", *opening, panels, *_figures_and_warnings(streams, beats))
    corrections.add_changes(page, streams)
    if beats and duration_s > _SHORTEST_TREND_S:
        holter.add_hourly_table(page, streams, beats, found)
        holter.add_trends(page, streams, beats, found)
    if families := spools.get("families"):
        page.add("Shape families", *family_cards(families.whole(*families.empty)))
    _add_findings_and_strips(page, streams, strips, found, beats)
    _add_quality(page, streams)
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
    in_panels |= {"read_share", "unread_s"} if "readable" in streams.spools else set()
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
    items = [tag("li", each) for each in streams.journal.notices]
    return [tag("ul", *items, class_="warnings")] if items else []


def _opening(
    streams: Streams,
    found: Sequence[Occurrences],
    lesser: Sequence[Occurrences],
    strips: Strips | None,
    is_holter: bool,
) -> list[Html]:
    shown = found[: len(found) - len(lesser)]
    parts = [statements.statement_list(streams, shown, strips)] if shown else []
    expected = statements.EXPECTED_OF_A_HOLTER if is_holter else ()
    parts += statements.limits(streams, found, expected)
    if lesser:
        titles = ", ".join(map(statements.in_brief, lesser))
        parts.append(statements.remark("Also flagged", tag("a", titles, href="#every-finding")))
    elif not found and any(streams.looked_for.values()):
        parts.insert(0, statements.remark("Findings", "no rule flagged anything."))
    if streams.findings:
        parts.append(note("Research flags, not diagnoses. One that is only possible needs a look."))
    return [tag("div", *parts, class_="opening")] if parts else []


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
    strips: Strips | None,
    found: Sequence[Occurrences],
    beats: BeatSeries | None,
) -> None:
    """The strips of the opening and of the rates are shown; the table and the others are folded."""
    if strips:
        is_long = beats and streams.time.duration_s > 3 * strips.strip_s
        for name, extreme in beats.extremes().items() if beats and is_long else ():
            strips.around(extreme.time_s, f"{name.title()} rate: {extreme.rate_bpm:.0f} bpm")
        strips.around(0.0, _FIRST_STRIP_TITLE)
    unfolded, rows = strips.count if strips else 0, []
    for each in found[:_MOST_ROWS]:
        worst = each.worst
        link = strips.of_episode(each, worst) if strips else ""
        when = f"{streams.time.text(worst.start_s)}, {length(worst.end_s - worst.start_s)}"
        totals = [each.title, len(each.starts_s), length(each.total_s)]
        rows.append([*totals, when, each.worst_value, worst.evidence, link])
    drawn = strips.drawn(page) if strips else []
    if rows:
        header = ["finding", "episodes", "in all", "worst episode", "its value", "its evidence", ""]
        remark = note("The findings table on disk has every episode.")
        content = tag("div", table(header, rows), remark, *drawn[unfolded:], id="every-finding")
        summary = tag("summary", "Every finding, and the strips of the lesser ones")
        page.add("Findings", tag("details", summary, content, class_="printed"))
    if drawn:
        page.add("ECG", *drawn[:unfolded])


def _add_quality(page: Page, streams: Streams) -> None:
    parts = []
    for port, word, heading in (
        ("readable", "read", "Where the ECG could be read, in any lead"),
        ("quality", "usable", "Where its intervals are usable, for the mean rate and HRV"),
    ):
        if spool := streams.spools.get(port):
            plot = trends.quality(streams.time, *digests.quality_shares(spool, word))
            parts += [tag("h3", heading), page.plot(plot)]
    if parts:
        page.add("Quality", *parts)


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
