"""What a user has changed, chosen and written: the report says all of it."""

import math
from collections import Counter

from flowecg_report.page import Html, Page, note, table, tag
from flowecg_report.statements import remark
from flowecg_report.streams import Streams
from flowecg_report.strips import Strips
from flowecg_report.wording import CLASS_NAMES, capitalised, length

_MOST_LISTED = 12
_LONGEST_MOVE_S = 0.25


def opening(streams: Streams) -> list[Html]:
    """That the result was edited, and the user's comment."""
    parts = []
    counts = Counter[str]()
    for subject, _, count, _ in _changes(streams):
        counts[subject] += count
    if counts:
        listed = ", ".join(f"{count:,} {name}{'s' * (count > 1)}" for name, count in counts.items())
        link = tag("a", "Edits", href="#edits")
        parts.append(remark("Edited", f"a user's corrections are applied ({listed}); see ", link))
    if comment := streams.edits.comment:
        # In pieces, since no single text of a page may be that long.
        parts.append(remark("Comment", tag("span", *comment, class_="comment")))
    return [tag("div", *parts, class_="edited")] if parts else []


def add_changes(page: Page, streams: Streams) -> None:
    if rows := [(capitalised(what), f"{n:,}", where) for _, what, n, where in _changes(streams)]:
        explained = note(
            "Every figure of this report follows these edits. An episode that was resized or "
            "retyped is listed as confirmed, and the part that no longer holds as rejected."
        )
        page.add("Edits", table(["change", "count", "where"], rows), explained)


def choose_strips(streams: Streams, strips: Strips) -> None:
    for each in streams.edits.named("strip"):
        start_s, end_s = each.sample / streams.input_fs, (each.end or 0) / streams.input_fs
        strips.chosen(start_s, end_s, each.label)


def _changes(streams: Streams) -> list[tuple[str, str, int, str]]:
    """For each kind of change that stands: what it is made to, its name, its count and places."""
    edits, time, fs = streams.edits, streams.time, streams.input_fs

    def span_text(start: int, end: int) -> str:
        return f"{time.text(start / fs)} ({length((end - start) / fs)})"

    places = {
        ("episode", f"{streams.kind_of(name).title}: {verdict}"): [
            *map(span_text, *edits.spans(action, name))
        ]
        for name in sorted(edits.findings, key=lambda name: streams.kind_of(name).rank)
        for action, verdict in (("episode", "confirmed"), ("reject", "rejected"))
    }
    for what, samples in _beat_changes(streams).items():
        places["beat", what] = [time.text(each / fs) for each in sorted(samples)]
    for action, what in (("exclude", "signal excluded"), ("usable", "signal declared usable")):
        places["span", what] = [*map(span_text, *edits.spans(action))]
    places["segment", "segments drawn"] = [
        f"{each.label} at {span_text(each.sample, each.end or 0)}"
        for each in edits.named("segment")
    ]
    return [(*key, len(texts), _abridged(texts)) for key, texts in places.items() if texts]


def _beat_changes(streams: Streams) -> dict[str, list[int]]:
    """Each beat once, under what was last done to it. A new beat counts as added."""
    last: dict[int, str] = {}
    deleted = math.inf
    for each in streams.edits.rows:
        just_deleted, deleted = deleted, math.inf
        if each.action == "delete":
            deleted = each.sample
            if last.pop(each.sample, "") != "beats added":
                last[each.sample] = "beats deleted"
        elif each.action == "add":
            last[each.sample] = "beats added"
            is_move = 0 < abs(just_deleted - each.sample) <= _LONGEST_MOVE_S * streams.input_fs
            if is_move and last.pop(int(just_deleted), "") != "":
                last[each.sample] = "beats moved"
        elif each.action == "label" and last.get(each.sample) != "beats added":
            last[each.sample] = f"beats labelled {each.label}, {CLASS_NAMES[each.label]}"
    changes: dict[str, list[int]] = {what: [] for what in sorted(set(last.values()))}
    for sample, what in last.items():
        changes[what].append(sample)
    return changes


def _abridged(texts: list[str]) -> str:
    more = f", and {len(texts) - _MOST_LISTED:,} more" * (len(texts) > _MOST_LISTED)
    return ", ".join(texts[:_MOST_LISTED]) + more
