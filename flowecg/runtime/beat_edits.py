"""Applies a user's edits to the beats, before anything downstream sees them."""

import bisect
import math
from collections import deque

import numpy as np

from flowecg.kit.edits import BEAT_ACTIONS, EDITS_NODE, MATCH_S, Edit, Edits
from flowecg.kit.node import Node
from flowecg.kit.payloads import Beats, Column, Events, Indices
from flowecg.kit.rows import picked

_ADDED = -1


class EditBeats(Node, name=EDITS_NODE):
    """Adds, deletes and labels beats, and blanks the intervals in excluded spans."""

    def start(self, beats: Beats) -> None:
        self._edits = self.context.edits
        self._reach = MATCH_S * beats.fs
        self._groups = deque(_independent_groups(self._edits, self._reach))
        self._has_labels = any(e.label for e in self._edits.rows if e.action in BEAT_ACTIONS)
        self._held = beats
        self._intervals = _Intervals()

    def process(self, beats: Beats) -> Beats:
        rows = Beats.concat([self._held, beats])
        # An edit waits for the next detected beat, whose interval tells whether a gap lies there.
        newest = int(rows["sample"][-1]) if len(rows) else -1
        edits: list[Edit] = []
        while self._groups and (beats.last or self._span(self._groups[0])[1] < newest):
            edits += self._groups.popleft()
        before = self._span(self._groups[0])[0] if self._groups else math.inf
        count = int(np.searchsorted(rows["sample"], before))
        self._held = rows.take(slice(count, None))
        if beats.last:
            self._refuse_beyond(beats.until)
        result = self._edited(rows, count, edits)
        return result.take(slice(None), until=int(max(min(beats.until, before), 0)))

    def _span(self, group: list[Edit]) -> tuple[float, float]:
        samples = [each.sample for each in group]
        return min(samples) - self._reach, max(samples) + self._reach

    def _edited(self, rows: Beats, count: int, edits: list[Edit]) -> Beats:
        samples, origins, labels = self._applied(rows["sample"][:count].tolist(), edits)
        is_added = origins == _ADDED
        columns = {name: picked(rows[name], origins) for name in rows}
        columns["sample"] = samples
        columns["time_s"] = np.where(is_added, samples / rows.fs, columns["time_s"])
        if self._has_labels:
            detected = columns.get("label", np.full(len(samples), ""))
            columns["label"] = np.where(labels != "", labels, detected)
        previous, columns["rr_ms"] = self._intervals.of(rows, count, origins, columns)
        columns["rr_ms"][self._edits.excludes(previous, samples)] = np.nan
        return type(rows)(columns, fs=rows.fs, until=rows.until, marks=rows.marks)

    def _applied(self, samples: list[int], edits: list[Edit]) -> tuple[Indices, Indices, Column]:
        """After the edits: each beat's sample, its row among those detected, and its new label."""
        origins, labels = list(range(len(samples))), [""] * len(samples)
        for edit in edits:
            at = _nearest(samples, edit.sample, self._reach)
            if at is None and edit.action == "add":
                at = bisect.bisect(samples, edit.sample)
                samples.insert(at, edit.sample)
                origins.insert(at, _ADDED)
                labels.insert(at, edit.label)
            elif at is None:
                self._report_no_beat(edit)
            elif edit.action == "delete":
                del samples[at], origins[at], labels[at]
            else:
                labels[at] = edit.label or labels[at]
        return np.array(samples, np.int64), np.array(origins, np.int64), np.array(labels, "U1")

    def _report_no_beat(self, edit: Edit) -> None:
        problem = f"no beat lies within 50 ms of sample {edit.sample}"
        if edit.action == "label":
            raise self._edits.error(edit, f"{problem}. Correct the sample, or use add.")
        # The user's wish is met, perhaps by a better detector than the edit was made for.
        self.context.journal.warn(str(self._edits.error(edit, f"{problem}, so none is deleted.")))

    def _refuse_beyond(self, end: int) -> None:
        if edit := next((each for each in self._edits.rows if each.sample >= end), None):
            raise self._edits.error(
                edit,
                f"sample {edit.sample} lies beyond the record's {end} samples. "
                "Are these the edits of another record?",
            )


class _Intervals:
    """The intervals of edited beats. One that no edit touches keeps its value exactly."""

    def __init__(self) -> None:
        self._detected = self._gaps = 0
        self._previous = (math.nan, math.nan, math.nan, math.nan)

    def of(
        self, rows: Events, count: int, origins: Indices, edited: dict[str, Column]
    ) -> tuple[Column, Column]:
        """The sample of the beat before each (its own for the first of all), and the interval."""
        follows_gap = np.isnan(rows["rr_ms"])
        follows_gap[: 0 if self._detected else 1] = False  # The first beat has no interval anyway.
        gaps = np.concatenate([[0], np.cumsum(follows_gap), [follows_gap.sum()]]) + self._gaps
        at = np.searchsorted(rows["sample"], edited["sample"])
        is_added = origins == _ADDED
        # The gap may lie on either side of a beat that is added between two with a gap.
        stretch = np.where(is_added & (gaps[at] != gaps[at + 1]), np.nan, gaps[at + 1])
        number = np.where(is_added, np.nan, origins + self._detected)
        now = np.column_stack([edited["sample"], edited["time_s"], stretch, number])
        chain = np.vstack([self._previous, now])
        _, seconds, new_gaps, step = np.diff(chain, axis=0).T
        rr_ms = np.where(new_gaps == 0, 1000 * seconds, np.nan)
        self._previous = tuple(chain[-1])
        self._detected, self._gaps = self._detected + count, int(gaps[count])
        return np.fmin(chain[:-1, 0], now[:, 0]), np.where(step == 1, edited["rr_ms"], rr_ms)


def _independent_groups(edits: Edits, reach: float) -> list[list[Edit]]:
    """The edits in order of time, in groups that share no beat; each keeps the file's order."""
    named = [(each.sample, i) for i, each in enumerate(edits.rows) if each.action in BEAT_ACTIONS]
    groups: list[list[int]] = []
    reached = -math.inf
    for sample, index in sorted(named):
        if sample - reached > 2 * reach:
            groups.append([])
        groups[-1].append(index)
        reached = sample
    return [[edits.rows[index] for index in sorted(group)] for group in groups]


def _nearest(samples: list[int], sample: int, reach: float) -> int | None:
    after = bisect.bisect(samples, sample)
    near = [at for at in (after - 1, after) if 0 <= at < len(samples)]
    nearest = min(near, key=lambda at: abs(samples[at] - sample), default=None)
    return nearest if nearest is not None and abs(samples[nearest] - sample) <= reach else None
