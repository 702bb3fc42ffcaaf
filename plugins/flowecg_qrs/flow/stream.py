"""The whole detector as one stream, from the samples of any number of leads to beats."""

import functools
import math

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg_qrs.flow.fusion import Fusion
from flowecg_qrs.flow.lead import LeadDetector
from flowecg_qrs.flow.marks import NO_MARK
from flowecg_qrs.flow.network import shipped_networks

LATENCY_S = 2.0
"""What the evidence, the decision and the vote look ahead, plus the least piece, rounded up."""
LEAST_PIECE_S, LEAST_PIECE_WITH_VOTE_S = 0.25, 0.08
LONGEST_PIECE_S = 2000.0
"""Shorter pieces wait for more, which saves calls; longer ones are cut, which saves memory."""


class BeatStream:
    """Finds R peaks in leads that come in pieces of any size. Earlier leads give the marks."""

    def __init__(self, fs: float, tempo: float = 1.0, leads: int = 1) -> None:
        networks = shipped_networks()
        self._detectors = [LeadDetector(fs, tempo, networks) for _ in range(leads)]
        self._fusion = Fusion(leads) if leads > 1 else None
        self._least = (LEAST_PIECE_WITH_VOTE_S if leads > 1 else LEAST_PIECE_S) * fs / tempo
        self._longest = math.ceil(LONGEST_PIECE_S * fs / tempo)
        self._waiting: Samples = np.empty((0, leads))
        self._has_gaps = False
        self._last_mark = np.array([NO_MARK])
        self._flat_samples: Samples = np.empty(0)

    def push(self, data: Samples, has_gaps: bool, last: bool) -> Indices:
        """The beats that these rows of samples make final, counted from the stream's start."""
        if len(self._waiting):
            data, has_gaps = np.concatenate([self._waiting, data]), has_gaps or self._has_gaps
        if len(data) < self._least and not last:
            self._waiting, self._has_gaps = data, has_gaps
            return np.empty(0, np.int64)
        self._waiting = np.empty((0, data.shape[1]))
        found = []
        for first in range(0, max(len(data), 1), self._longest):
            end = first + self._longest
            found.append(self._detect(data[first:end], has_gaps, last and end >= len(data)))
        # Two beats a refractory period apart can be given the same deflection.
        marks = np.maximum.accumulate(np.concatenate([self._last_mark, *found]))
        self._last_mark = marks[-1:]
        rising: Indices = marks[1:][marks[1:] > marks[:-1]]
        return rising

    def follow_flat(self, beats: Indices, until: int) -> Column:
        """Whether all leads lay flat between each of the next beats and the beat before it."""
        if not len(self._flat_samples):
            return np.zeros(len(beats), bool)
        passed = self._flat_samples.searchsorted(np.append(0, beats))
        waiting = self._flat_samples[passed[-1] :]
        # Of those before `until`, one is enough to tell the next beat.
        self._flat_samples = waiting[max(int(waiting.searchsorted(until)) - 1, 0) :]
        return np.asarray(passed[1:] > passed[:-1])

    def _detect(self, data: Samples, has_gaps: bool, last: bool) -> Indices:
        verdicts = [
            detector.push(np.ascontiguousarray(lead), has_gaps, last)
            for detector, lead in zip(self._detectors, data.T, strict=True)
        ]
        flat_at = functools.reduce(np.intersect1d, [each.flat_at for each in self._detectors])
        if len(flat_at):
            step, pool, _ = self._detectors[0].rate
            self._flat_samples = np.concatenate([self._flat_samples, flat_at * (step * pool)])
        if self._fusion is None:
            return verdicts[0].sample
        return self._fusion.push(verdicts, math.inf if last else self._detectors[0].decided)
