"""A resting ECG as a cart prints it: measurements, statements with their reasons, and leads."""

import math
from collections.abc import Sequence

from flowecg import Events
from flowecg_report.episodes import Occurrences
from flowecg_report.page import Html, note, tag, tiles
from flowecg_report.statements import limits, remark
from flowecg_report.streams import Streams
from flowecg_report.wording import capitalised, length, whole

_LONGEST_UNTIMED_S = 15.0
_CHARACTERS_PER_LINE, _MOST_CHARACTERS = 90, 1300
"""With more text than that, the page is printed in smaller type."""
_INTERVALS = {
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "QTc, Bazett": "qtc_bazett_ms",
    "QTc, Fridericia": "qtc_fridericia_ms",
}


def interpretation(streams: Streams, found: Sequence[Occurrences]) -> Html:
    """The impression, a line for each finding, and what could not be looked for."""
    summary, parts = streams.journal.summary, []
    if impression := summary.get("impression"):
        reason = summary.get("impression_because")
        words = "otherwise normal" if impression == "normal" and found else str(impression)
        verdict = tag("b", f"{capitalised(words)} ECG"), f": {reason}" if reason else ""
        parts.append(tag("p", *verdict, class_="impression"))
    if found:
        parts.append(tag("ul", *(_statement(streams, each) for each in found), class_="statements"))
    elif not impression and any(streams.looked_for.values()):
        parts.append(remark("Findings", "no rule flagged anything."))
    parts += limits(streams, found, every=True)
    if streams.findings:
        parts.append(note("Research flags, not diagnoses. One that is only possible needs a look."))
    size = sum(len(each.worst.evidence) + _CHARACTERS_PER_LINE for each in found)
    size += 2 * sum(map(len, streams.journal.warnings))
    return tag("div", *parts, class_="opening resting" + " crowded" * (size > _MOST_CHARACTERS))


def _statement(streams: Streams, found: Occurrences) -> Html:
    when = ""
    if streams.time.duration_s > _LONGEST_UNTIMED_S:
        when = f" from {streams.time.text(found.starts_s[0])}, {length(found.total_s)} in all"
    reason = found.worst.evidence or found.worst_value
    text = tag(
        "div", tag("b", capitalised(found.kind.title)), when, f": {reason}" if reason else ""
    )
    return tag("li", tag("span", found.certainty, class_=f"certainty {found.certainty}"), text)


def cart_header(measurements: Events) -> Html:
    """Rate, intervals and axes from the row `global`, or else from the last row."""
    channels = measurements.columns.get("channel")
    overall = measurements if channels is None else measurements.take(channels == "global")
    overall = overall if len(overall) else measurements

    def value(column: str) -> float:
        return float(overall[column][-1]) if column in overall else math.nan

    axes = " / ".join(whole(value(f"{wave}_axis_deg"), "°") for wave in ("p", "qrs", "t"))
    return tiles(
        [
            (whole(value("heart_rate_bpm"), " bpm"), "rate"),
            *((whole(value(column), " ms"), name) for name, column in _INTERVALS.items()),
            (axes, "P / QRS / T axis"),
        ]
    )
