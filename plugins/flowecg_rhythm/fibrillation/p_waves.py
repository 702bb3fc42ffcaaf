"""Features of the signal before each QRS complex.

A P wave repeats there from beat to beat. Fibrillatory waves do not, and average out.
"""

import math

import numpy as np

from flowecg import Column, Indices, Samples, kernel
from flowecg_rhythm.fibrillation.network import Network

NETWORK = Network("p_waves", ((-1, 1), (-5, -1), (1, 5), (-5, 5)))
HISTORY = 8
"""How many earlier beats make the template that a beat is compared with."""
BEFORE_S, AFTER_S = 0.37, 0.07
SLOPES = 14
STRONGEST_EVIDENCE = 8.0
"""The most that P waves add to the log odds, or take from them."""

_BINS = 22  # Of 20 ms, which also cancels 50 Hz hum.
_QRS_BINS = 7
# Of the slopes: those from 250 ms before the R peak, and those of a long PR or a T wave before.
_REGIONS = (slice(6, None), slice(0, 7))
_SMALLEST_SLOPE = 0.003  # As a share of the QRS amplitude.


def atrial_slopes(lead: Samples, fs: float, peaks: Indices) -> tuple[Samples, Column]:
    """Slopes over 40 ms before the R peaks, relative to the QRS, and which peaks have them."""
    offsets = np.rint(np.linspace(-BEFORE_S, AFTER_S, _BINS + 1) * fs).astype(np.int64)
    slopes, usable = np.empty((len(peaks), SLOPES)), np.zeros(len(peaks), bool)
    _measure_slopes(lead, peaks, offsets, np.empty(_BINS), slopes, usable)
    return slopes[usable], usable


@kernel(read_only=["lead"])
def _measure_slopes(
    lead: Samples, peaks: Indices, offsets: Indices, means: Samples, slopes: Samples, usable: Column
) -> None:
    for beat in range(len(peaks)):
        peak = peaks[beat]
        if peak + offsets[0] < 0 or peak + offsets[_BINS] >= len(lead):
            continue
        lowest, highest, everything = np.inf, -np.inf, 0.0
        for index in range(_BINS):
            total, width = 0.0, max(offsets[index + 1] - offsets[index], 1)
            for sample in range(peak + offsets[index], peak + offsets[index] + width):
                total += lead[sample]
            means[index] = total / width
            everything += total
            if index >= _BINS - _QRS_BINS:
                lowest, highest = min(lowest, means[index]), max(highest, means[index])
        # Rounding alone gives a constant line some amplitude.
        if not math.isfinite(everything) or highest - lowest <= 1e-9 * abs(highest):
            continue
        total = 0.0
        for index in range(SLOPES):
            slope = (means[index + 2] - means[index]) / (highest - lowest)
            slopes[beat, index] = min(max(slope, -1.0), 1.0)
            total += slopes[beat, index]
        for index in range(SLOPES):
            slopes[beat, index] -= total / SLOPES
        usable[beat] = True


def p_wave_features(slopes: Samples, rr_ms: Samples, beats: Indices | None = None) -> Samples:
    """A row for each of `beats`, or for all. `slopes` has `HISTORY` more rows in front, or NaN."""
    beats = np.arange(len(rr_ms)) if beats is None else beats
    with_history = slopes.T[:, beats + np.arange(HISTORY + 1)[:, None]]
    is_missing = np.isnan(with_history[0])
    with_history[:, is_missing] = 0.0
    known, own = HISTORY - is_missing.sum(axis=0), with_history[:, -1]
    template = with_history[:, :-1].sum(axis=1) / np.maximum(known, 1)
    rows = [np.log(rr_ms[beats] / 800), np.log1p(known)]
    for region in _REGIONS:
        beat, usual = own[region], template[region]
        others = (usual, with_history[region, -2], with_history[region, -3])
        rows += [_cosine(beat, other) for other in others]
        rows += [np.log(_size(usual)), np.log(_size(beat - usual))]
    return np.array([*rows, *np.abs(template) / _size(template)]).T


def evidence(log_odds: Samples) -> Samples:
    """The network's output, limited so that clear intervals can outweigh it."""
    return log_odds / (1 + (log_odds / STRONGEST_EVIDENCE) ** 2) ** 0.5


def _size(slopes: Samples) -> Samples:
    return np.asarray(np.sqrt(_mean_product(slopes, slopes) + _SMALLEST_SLOPE**2))


def _cosine(one: Samples, other: Samples) -> Samples:
    return _mean_product(one, other) / (_size(one) * _size(other))


def _mean_product(one: Samples, other: Samples) -> Samples:
    return np.asarray(np.einsum("kn,kn->n", one, other) / len(one))
