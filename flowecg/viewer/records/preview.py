"""The beats as they will be after a rerun, worked out from a result and the edits since."""

import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flowecg.kit.edits import BEAT_ACTIONS, MATCH_S, Edit, Edits
from flowecg.kit.payloads import Samples
from flowecg.viewer.records.beats import BeatList

_OPPOSITE = {"add": "delete", "delete": "add", "label": "label"}


def _shared_length(applied: Sequence[Edit], wanted: Sequence[Edit]) -> int:
    """How many rows the two lists begin with in common."""
    pairs = enumerate(zip(applied, wanted, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(applied), len(wanted)))


def previewed(
    beats: BeatList, fs: float, applied: Sequence[Edit], wanted: Sequence[Edit]
) -> BeatList:
    """`beats`, which were made with the `applied` edits, with the `wanted` ones in their place.

    A label that only the classifier could give is empty until the rerun.
    """
    edits = Edits(tuple(wanted))
    applied, wanted = ([e for e in rows if e.action in BEAT_ACTIONS] for rows in (applied, wanted))
    shared = _shared_length(applied, wanted)
    changes = [Edit(_OPPOSITE[each.action], each.sample) for each in reversed(applied[shared:])]
    if changes:  # Taking a label back may uncover an earlier one of the user's.
        changes += [replace(each, action="label") for each in wanted[:shared] if each.label]
    changed = _changed(beats, [*changes, *wanted[shared:]], MATCH_S * fs)
    rr_ms = _intervals_ms(beats, changed, fs)
    rr_ms[1:][edits.excludes(changed.samples[:-1], changed.samples[1:])] = np.nan
    return replace(changed, rr_ms=rr_ms, edited=edits.confirms(changed.samples, fs))


def _changed(beats: BeatList, edits: Sequence[Edit], reach: float) -> BeatList:
    if not edits:
        return beats
    samples: list[int] = beats.samples.tolist()
    # For each beat, its row in `beats`; a new one has the row after the last.
    rows, new = list(range(len(beats))), len(beats)
    labels: dict[int, str] = {}
    deleted: tuple[int, int] | None = None
    for edit in edits:
        index = _nearest(samples, edit.sample, reach)
        just_deleted, deleted = deleted, None
        if edit.action == "add" and index is None:
            index = bisect.bisect(samples, edit.sample)
            # A beat that was only nudged keeps its class and its family.
            is_nudge = just_deleted and abs(just_deleted[0] - edit.sample) <= 2 * reach
            samples.insert(index, edit.sample)
            rows.insert(index, just_deleted[1] if just_deleted and is_nudge else new)
        if index is None:
            continue
        if edit.action == "delete":
            labels.pop(samples[index], None)
            deleted = samples.pop(index), rows.pop(index)
        elif edit.action == "label" or edit.label:
            labels[samples[index]] = edit.label
    blank, picked = vars(BeatList.of([0])), np.array(rows, np.int64)
    columns = {name: np.append(each, blank[name])[picked] for name, each in vars(beats).items()}
    columns["samples"] = np.array(samples, np.int64)
    labelled = columns["samples"].searchsorted(list(labels))
    columns["labels"][labelled] = list(labels.values())
    columns["confidences"][labelled] = np.nan
    return BeatList(**columns)


def _nearest(samples: list[int], sample: int, reach: float) -> int | None:
    after = bisect.bisect(samples, sample)
    near = [i for i in (after - 1, after) if 0 <= i < len(samples)]
    best = min(near, key=lambda index: abs(samples[index] - sample), default=None)
    return best if best is not None and abs(samples[best] - sample) <= reach else None


def _intervals_ms(before: BeatList, after: BeatList, fs: float) -> Samples:
    """The result's own interval between two beats that were neighbours, and none across a gap."""
    rr_ms: Samples = np.diff(after.samples, prepend=np.nan) * 1000 / fs
    if len(before) < 2:
        return rr_ms
    starts, ends = after.samples[:-1], after.samples[1:]
    last = len(before) - 1
    first_row = np.clip(before.samples.searchsorted(starts, "right") - 1, 0, last)
    last_row = np.minimum(before.samples.searchsorted(ends), last)
    gaps = np.cumsum(np.isnan(before.rr_ms))
    rr_ms[1:][gaps[last_row] > gaps[first_row]] = np.nan
    kept = (before.samples[first_row] == starts) & (before.samples[last_row] == ends)
    kept &= last_row == first_row + 1
    rr_ms[1:][kept] = before.rr_ms[last_row[kept]]
    return rr_ms
