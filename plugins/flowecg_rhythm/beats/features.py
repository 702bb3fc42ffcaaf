"""Holds each beat until the next few seconds are known, then gives its features in each lead."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples
from flowecg_rhythm.beats.intervals import IntervalStream
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.beats.shapes import BeatTraits, LeadShapes
from flowecg_rhythm.beats.waveforms import cut_beats

HORIZON_S = 6.0
"""A beat is judged with the beats of so many seconds after it."""
FIRST_HORIZON_S = 1.0
"""The same for a first label in a stream. The network is also fitted for this and for less."""


class LeadFeatures(NamedTuple):
    """Consecutive beats as one lead shows them."""

    features: Floats
    """(beats, features), in the order of `names`."""
    names: list[str]
    beats: BeatTraits


class FeatureStream:
    """The features of a stream of beats. They do not depend on how the stream is cut."""

    def __init__(self, fs: float, leads: int, horizon_s: float = HORIZON_S) -> None:
        self.horizon = math.floor(horizon_s * fs)
        """Add all beats up to so many samples after a beat before you take it."""
        self._fs = fs
        self._leads = [LeadShapes() for _ in range(leads)]
        self._samples: Indices = np.empty(0, np.int64)
        self._intervals = IntervalStream()

    def add(self, leads: list[Samples], marks: Indices, samples: Indices, rr_ms: Samples) -> None:
        """Add beats that lie at `marks` in the leads and at `samples` in the stream."""
        self._samples = np.concatenate([self._samples, samples])
        when = self._intervals.add(rr_ms)
        for shapes, lead in zip(self._leads, leads, strict=True):
            shapes.add(cut_beats(lead, self._fs, marks), *when)

    def take(self, count: int) -> list[LeadFeatures]:
        """The oldest `count` beats, at least one, in each lead."""
        horizons = np.searchsorted(self._samples, self._samples[:count] + self.horizon, "right")
        known_ahead = horizons - np.arange(1, count + 1)
        rhythm, self._samples = self._intervals.take(known_ahead), self._samples[count:].copy()
        lead_features = []
        for shapes in self._leads:
            features, traits = shapes.describe(known_ahead)
            features |= rhythm
            matrix = np.array(list(features.values()), np.float32)
            matrix[~np.isfinite(matrix)] = 0
            lead_features.append(LeadFeatures(matrix.T, list(features), traits))
        return lead_features
