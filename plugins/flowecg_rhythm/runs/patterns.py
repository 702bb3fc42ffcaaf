"""Finds patterns, such as runs and bigeminy, in a stream of beat labels."""

from typing import NamedTuple

import numpy as np

from flowecg import Beats, Certainty, Column, FindingRule, Flags, Indices

LONGEST_RR_S = 2.5
"""A longer interval, or a gap, breaks any pattern."""
_LONGEST_JOINED_RR_S = 10.0
BREAK, STOP = "|", "#"
"""They stand where those two times have passed without a beat."""
UNLABELLED = "\0"
"""An empty label, which a classifier may give to normal beats."""
_READ = list("NSVFP")
_LIKELY_PERCENT = 70


class Sequence(NamedTuple):
    """Labels in time, among them a mark wherever the beats stop."""

    samples: Indices
    labels: Column
    percents: Indices
    """The confidence of each. Whole numbers add up alike in any order."""


class LabelRule(FindingRule):
    """A rule that reads each chunk of labels together with the `memory` labels before it."""

    memory: int
    gather_s: float = 4.0

    def start(self, beats: Beats) -> None:
        super().start(beats)
        beats.require("label")
        self._fs, self._has_labels = beats.fs, False
        zeros = np.zeros(self.memory, np.int64)
        self._recent = Sequence(zeros, np.full(self.memory, STOP), zeros)

    def process(self, beats: Beats) -> Flags:
        self._has_labels = self._has_labels or bool(np.isin(beats["label"], _READ).any())
        if beats.last and not self._has_labels:
            self.record(rules=[])
        sequence = _continued(self._recent, beats)
        if len(sequence.samples) > self.memory:
            self._recent = Sequence(*(each[-self.memory :].copy() for each in sequence))
            self.read(sequence)
        earliest = beats.until - self.memory * (LONGEST_RR_S * beats.fs + 1)
        earliest = max(earliest, self._recent.samples[0])
        return self.episodes.emit(beats.until, beats.last, earliest)

    def read(self, sequence: Sequence) -> None:
        """Note the episodes that the labels from `memory` on begin, continue or end."""
        raise NotImplementedError


def _continued(recent: Sequence, beats: Beats) -> Sequence:
    sequence, known = recent, len(recent.samples)
    if len(beats):
        confidence = np.fmin(beats.columns.get("confidence", np.ones(len(beats))), 1)
        new = beats["sample"], beats["label"].astype("U1"), np.rint(100 * confidence).astype(int)
        sequence = Sequence._make(map(np.concatenate, zip(recent, Sequence(*new), strict=True)))
    is_gap = np.append(np.isnan(beats["rr_ms"]), beats.last)
    sequence = _marked(sequence, known, beats.until, LONGEST_RR_S * beats.fs, BREAK, is_gap)
    if (sequence.labels[known - 1 :] == BREAK).any():
        wait = (_LONGEST_JOINED_RR_S - LONGEST_RR_S) * beats.fs
        sequence = _marked(sequence, known, beats.until, wait, STOP, False)
    return sequence


def _marked(
    sequence: Sequence, known: int, until: int, wait: float, mark: str, is_due: Column | bool
) -> Sequence:
    """With `mark` wherever no label follows within `wait` samples, or it `is_due` sooner."""
    limits = sequence.samples[known - 1 :] + round(wait)
    following, labels = np.append(sequence.samples[known:], until), sequence.labels[known - 1 :]
    is_due = ((following > limits) | is_due) & (labels != mark) & (labels != STOP)
    if not is_due.any():
        return sequence
    places = known + np.flatnonzero(is_due)
    return Sequence(
        np.insert(sequence.samples, places, np.minimum(following, limits)[is_due]),
        np.insert(sequence.labels, places, mark),
        np.insert(sequence.percents, places, 0),
    )


def certainty(mean_percent: float) -> Certainty:
    """That of an episode whose ectopic beats have this mean confidence."""
    return "likely" if mean_percent >= _LIKELY_PERCENT else "possible"


def ends_of(labels: Column, pattern: list[str]) -> Column:
    """Where `pattern` ends. Each of its places lists the labels that may stand there."""
    codes = labels.view(np.uint32)  # Numbers are compared many times faster than texts.
    allowed = {
        each: np.logical_or.reduce([codes == ord(label) for label in each]) for each in {*pattern}
    }
    found = np.zeros(len(labels), bool)
    count = len(labels) - len(pattern) + 1
    places = [allowed[each][at : at + count] for at, each in enumerate(pattern)]
    found[len(pattern) - 1 :] = np.logical_and.reduce(places)
    return found
