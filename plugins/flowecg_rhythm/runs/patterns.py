"""Finds patterns, such as runs and bigeminy, in a stream of beat labels."""

from typing import NamedTuple

import numpy as np

from flowecg import Beats, Certainty, Column, FindingRule, Flags, Indices

LONGEST_RR_S = 2.5
"""A longer interval, or a gap, breaks any pattern."""
BREAK = "|"
_READ = list("NSVFP")
_LIKELY_PERCENT = 70


class Sequence(NamedTuple):
    """Labels in time, among them a `BREAK` wherever the beats stop."""

    samples: Indices
    labels: Column
    percents: Indices
    """The confidence of each. Whole numbers add up alike in any order."""


class LabelRule(FindingRule):
    """A rule that reads each chunk of labels together with the `memory` labels before it."""

    memory: int

    def start(self, beats: Beats) -> None:
        super().start(beats)
        beats.require("label")
        self._fs, self._has_labels = beats.fs, False
        zeros = np.zeros(self.memory, np.int64)
        self._recent = Sequence(zeros, np.full(self.memory, BREAK), zeros)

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
    (samples, labels, percents), known = recent, len(recent.samples)
    longest = round(LONGEST_RR_S * beats.fs)
    if len(beats):
        confidence = np.nan_to_num(beats.columns.get("confidence", np.ones(len(beats))), nan=1)
        samples = np.concatenate([samples, beats["sample"]])
        labels = np.concatenate([labels, beats["label"].astype("U1")])
        percents = np.concatenate([percents, np.rint(100 * confidence).astype(np.int64)])
        new, before = samples[known:], slice(known - 1, -1)
        limits = samples[before] + longest
        stops = ((new > limits) | np.isnan(beats["rr_ms"])) & (labels[before] != BREAK)
        if stops.any():
            places = known + np.flatnonzero(stops)
            samples = np.insert(samples, places, np.minimum(new, limits)[stops])
            labels, percents = np.insert(labels, places, BREAK), np.insert(percents, places, 0)
    limit = samples[-1] + longest
    if labels[-1] != BREAK and (beats.last or beats.until > limit):
        samples = np.append(samples, min(limit, beats.until))
        labels, percents = np.append(labels, BREAK), np.append(percents, 0)
    return Sequence(samples, labels, percents)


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
