"""The network's input: slopes at several scales, of the beat and of its average, in bins."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg import Samples, kernel, simd
from flowecg_morphology.waves.context import RHYTHM_COUNT, RecentBeats
from flowecg_morphology.waves.grid import ANCHOR, ANCHOR_BIN, BINS, LENGTH, RATE_HZ, STEP, Floats
from flowecg_morphology.waves.windows import BeatWindows

FEATURES = 32

# The rows made from one waveform; the first STEP are the finest slopes, one for each phase.
_EARLY, _LATE, _STEEP, _ADAPTED, _WIDE, _LEVEL, _PER_WAVEFORM = range(STEP, STEP + 7)
_MISSING, _SINCE, _UNTIL, _SUPPORT, _NOISE, _DISAGREEMENT, _RHYTHM = range(
    2 * _PER_WAVEFORM, 2 * _PER_WAVEFORM + 7
)
# Each row is compressed around this size, in QRS heights, so that a P wave counts beside an R.
# The knee of _ADAPTED follows the size of the slow waves themselves, however tall the QRS.
_KNEES = np.array([*[0.05] * STEP, 0.03, 0.03, 0.4, 0.002, 0.15, 0.25], np.float32)
_TAPS = 4
_REACH_BINS = 2
_PADDED_BINS = BINS + 2 * _REACH_BINS
_NEIGHBOUR_FADE = np.float32(0.15 * RATE_HZ)
_P_FIRST, _P_END = ANCHOR_BIN - 14, ANCHOR_BIN - 3
_T_FIRST, _T_END = ANCHOR_BIN + 6, ANCHOR_BIN + 22
_GAIN = np.float32(2)


class Evidence(NamedTuple):
    """All that the features of some windows are made from. They are made a few at a time."""

    values: Floats
    means: Floats
    bounds: Floats
    """In grid samples: the first and last known one, the beat before and the beat after."""
    constants: Floats
    """By feature, for those that are the same in every bin."""

    def features(self, rows: slice = slice(None)) -> Floats:
        """(rows, FEATURES, BINS)."""
        values, means, bounds, constants = (each[rows] for each in self)
        features = np.empty((len(values), FEATURES, BINS), np.float32)
        phases = np.zeros(2 * STEP * _PADDED_BINS, np.float32)
        for first, waveforms in ((0, values), (_PER_WAVEFORM, means)):
            _filter(waveforms, *_filter_bank(), phases, first, features)
        _add_context(bounds, constants, features)
        return features


def beat_evidence(
    windows: BeatWindows, recent: RecentBeats, rhythm: Floats, neighbours_s: Samples
) -> Evidence:
    """`neighbours_s` holds the time since and until a beat, or NaN."""
    return _evidence(windows, *recent.average(windows), rhythm, neighbours_s)


def lone_evidence(windows: BeatWindows) -> Evidence:
    """The same for beats with nothing known around them."""
    count = len(windows.values)
    rhythm, alone = np.zeros((count, RHYTHM_COUNT), np.float32), np.full((count, 2), np.nan)
    return _evidence(windows, windows.values, np.ones(count, np.float32), rhythm, alone)


def _evidence(
    windows: BeatWindows, means: Floats, support: Floats, rhythm: Floats, neighbours_s: Samples
) -> Evidence:
    neighbours = ANCHOR + np.fmin(neighbours_s * RATE_HZ, LENGTH * LENGTH) * (-1, 1)
    bounds = np.concatenate([windows.known, neighbours], axis=1, dtype=np.float32)
    constants = np.empty((len(means), FEATURES), np.float32)
    constants[:, _SUPPORT], constants[:, _RHYTHM:] = np.log(support) / 2, _GAIN * rhythm
    return Evidence(windows.values, means, bounds, constants)


class _FilterBank(NamedTuple):
    """FIR filters that give a value per bin, on a waveform that is split by phase.

    That has a row of `_PADDED_BINS` per phase of the samples, then one per phase of their moving
    mean over a bin. Each filter has `_TAPS` taps on those rows, some of them zero.
    """

    sources: NDArray[np.uint64]
    """The grid samples in the order of phase and then bin, with the ends repeated."""
    offsets: NDArray[np.uint64]
    """By filter, where each tap's first bin lies."""
    taps: Floats
    slow_waves: Floats
    """The weights by bin of a mean over P and T."""


@functools.cache
def _filter_bank() -> _FilterBank:
    def sample(lag: int) -> int:
        return lag % STEP * _PADDED_BINS + lag // STEP + _REACH_BINS

    def mean_from(lag: int) -> int:
        return STEP * _PADDED_BINS + sample(lag)

    finest = [{sample(phase + 1): 1.0, sample(phase - 1): -1.0} for phase in range(STEP)]
    early, late = {mean_from(1): 1.0, mean_from(-4): -1.0}, {mean_from(4): 1.0, mean_from(-1): -1.0}
    steep = {offset: tap / 2 for offset, tap in (early | late).items()}
    wide = {mean_from(bins * STEP): math.copysign(1, bins) for bins in (-2, -1, 1, 2)}
    filters = [*finest, early, late, steep, steep, wide, {mean_from(0): 1.0}]
    table = np.array([[*each.items(), *[(0, 0)] * (_TAPS - len(each))] for each in filters])
    sources = np.arange(STEP)[:, None] + STEP * (np.arange(_PADDED_BINS) - _REACH_BINS)
    slow_waves = np.zeros(BINS, np.float32)
    for first, end in ((_P_FIRST, _P_END), (_T_FIRST, _T_END)):
        slow_waves[first:end] = 1 / (2 * (end - first))
    return _FilterBank(
        sources.clip(0, LENGTH - 1).ravel().astype(np.uint64),
        table[..., 0].astype(np.uint64),
        table[..., 1].astype(np.float32),
        slow_waves,
    )


@kernel(fastmath={"contract"})
def _filter(
    waveforms: Floats,
    sources: NDArray[np.uint64],
    offsets: NDArray[np.uint64],
    taps: Floats,
    slow_waves: Floats,
    phases: Floats,
    first: int,
    features: Floats,
) -> None:
    """Writes the compressed outputs of the filter bank to the features from `first` on."""
    means = STEP * _PADDED_BINS
    for row in range(len(waveforms)):
        for index in range(means):
            phases[index] = waveforms[row, sources[index]]
        for at in (0, _PADDED_BINS - BINS):
            total = simd.load(phases, at, BINS)
            for phase in range(1, STEP):
                total += simd.load(phases, phase * _PADDED_BINS + at, BINS)
            for phase in range(STEP):
                index = phase * _PADDED_BINS + at
                simd.store(phases, means + index, total * (1 / STEP))
                total += simd.load(phases, index + 1, BINS) - simd.load(phases, index, BINS)
        for feature in range(len(taps)):
            output = taps[feature, 0] * simd.load(phases, offsets[feature, 0], BINS)
            for tap in range(1, _TAPS):
                output += taps[feature, tap] * simd.load(phases, offsets[feature, tap], BINS)
            knee = _KNEES[feature]
            if feature == _ADAPTED:
                knee += simd.total(simd.load(slow_waves, 0, BINS) * abs(output))
            at = (row * FEATURES + first + feature) * BINS
            simd.store(features, at, _GAIN * output / (abs(output) + knee))


@kernel(fastmath=True)
def _add_context(bounds: Floats, constants: Floats, features: Floats) -> None:
    """Fills the rows from _MISSING on, two of which follow from the slopes where P may lie."""
    one = np.float32(1)
    for row in range(len(features)):
        rows, noise, disagreement = features[row], 0.0, 0.0
        for at in range(_P_FIRST, _P_END):
            noise += abs(rows[0, at] - rows[2, at]) + abs(rows[2, at] - rows[4, at])
            disagreement += abs(rows[_ADAPTED, at] - rows[_PER_WAVEFORM + _ADAPTED, at])
        constants[row, _NOISE] = noise / (_P_END - _P_FIRST)
        constants[row, _DISAGREEMENT] = disagreement / (_P_END - _P_FIRST)
        for feature in range(_SUPPORT, FEATURES):
            value = constants[row, feature]
            for at in range(BINS):
                rows[feature, at] = value
        low, high, previous, following = bounds[row]
        for at in range(BINS):
            centre = np.float32(at * STEP + STEP // 2)
            since, until = centre - previous, following - centre
            since = _NEIGHBOUR_FADE / (_NEIGHBOUR_FADE + (since if since > one else one))
            until = _NEIGHBOUR_FADE / (_NEIGHBOUR_FADE + (until if until > one else one))
            rows[_MISSING, at] = (centre < low) | (centre > high)
            rows[_SINCE, at], rows[_UNTIL, at] = since * since, until * until
