"""The features of each beat, from all its leads. They need no later beat."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, kernel
from flowecg_rhythm.beats import intervals, shapes
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.beats.waveforms import QRS, cut_beats

# A row holds the mean of each feature of shape over the leads, its spread between them, the
# features of the rhythm, and whether any lead can be read.
_SPREAD, _RHYTHM = shapes.FEATURES, 2 * shapes.FEATURES
IS_READ = _RHYTHM + intervals.FEATURES
MAIN = np.array(
    [
        *shapes.MAIN,
        *(_RHYTHM + column for column in intervals.MAIN),
        # Artefact is often in one lead only, and the other still shows a conducted beat.
        *(_SPREAD + column for column in (shapes.NOISE, shapes.UNLIKE_DOMINANT)),
        IS_READ,
    ]
)
"""The columns that also matter to the beats around."""

_LEAST_NOISE, _CLEAN_BELOW = 0.01, 0.02
"""The energy of fast deflections beside the QRS, as a share of the QRS's own."""
_FAMILIAR_COUNT = 8


class Features(NamedTuple):
    """Of consecutive beats, each on the first axis."""

    rows: Floats
    is_clean: Column
    """In each lead."""
    is_familiar: Column
    """Whether in each lead it joined a cluster of several beats."""
    qrs: Floats
    """Its coefficients in each lead."""
    centre_shift: Indices
    """From the detector's mark to the centre of the QRS in the first lead, in samples."""


class FeatureStream:
    """The features do not depend on how the stream is cut."""

    def __init__(self, fs: float, leads: int) -> None:
        self.fs = fs
        self._leads = [shapes.LeadShapes() for _ in range(leads)]
        self._intervals = intervals.IntervalStream()

    def describe(self, leads: list[Samples], marks: Indices, rr_ms: Samples) -> Features:
        """The next beats, which lie at `marks` in the leads."""
        rhythm, cut = (
            self._intervals.describe(rr_ms),
            [cut_beats(e, self.fs, marks) for e in leads],
        )
        by_lead = np.empty((len(leads), len(marks), shapes.FEATURES), np.float32)
        for lead, waveforms, features in zip(self._leads, cut, by_lead, strict=True):
            lead.describe(waveforms, rhythm, features)
        readable = np.array([each.readable for each in cut], bool)
        noise = np.exp(by_lead[..., shapes.NOISE])
        rows = np.zeros((len(marks), IS_READ + 1), np.float32)
        _pool(by_lead, readable / np.sqrt(noise + _LEAST_NOISE), rows)
        rows[:, _RHYTHM:IS_READ] = rhythm
        return Features(
            rows,
            (readable & (noise < _CLEAN_BELOW)).T,
            (readable & (by_lead[..., shapes.CLUSTER_COUNT] > np.log(_FAMILIAR_COUNT + 0.5))).T,
            np.stack([each.coefficients[:, QRS] for each in cut], axis=1),
            np.rint(cut[0].centre_ms * (self.fs / 1000)).astype(np.int64),
        )


@kernel
def _pool(by_lead: Floats, weights: Floats, rows: Floats) -> None:
    """Adds the weighted mean and standard deviation over the leads to `rows`."""
    for beat in range(len(rows)):
        total = np.float32(0)
        for lead in range(len(by_lead)):
            total += weights[lead, beat]
        if total > 0:
            rows[beat, IS_READ] = 1
            for lead in range(len(by_lead)):
                share = weights[lead, beat] / total
                for column in range(_SPREAD):
                    rows[beat, column] += share * by_lead[lead, beat, column]
            for lead in range(len(by_lead)):
                share = weights[lead, beat] / total
                for column in range(_SPREAD):
                    deviation = by_lead[lead, beat, column] - rows[beat, column]
                    rows[beat, _SPREAD + column] += share * deviation * deviation
            for column in range(_SPREAD, _RHYTHM):
                rows[beat, column] = math.sqrt(rows[beat, column])
