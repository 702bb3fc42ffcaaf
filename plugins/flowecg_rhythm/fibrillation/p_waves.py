"""Features of the signal before each QRS complex.

A P wave repeats there from beat to beat. Fibrillatory waves do not, and average out.
"""

import math

import numpy as np

from flowecg import Column, Indices, Samples, kernel
from flowecg_rhythm.fibrillation.network import Network

NETWORK = Network("p_waves", ((-1, 1), (-5, -1), (1, 5), (-5, 5)))
HISTORY = 12
"""How many earlier beats make the template that a beat is compared with."""
BEFORE_S, AFTER_S = 0.37, 0.07
COLUMNS = 22
"""Of a beat's row: its atrial slopes, those of its QRS complex, its size and its interval."""
STRONGEST_EVIDENCE = 8.0
"""The most that P waves add to the log odds, or take from them."""

_BINS = 22  # Of 20 ms, which also cancels 50 Hz hum.
_QRS_BINS = 7
_ATRIAL, _SLOPES = 14, 20
_SIZE, _INTERVAL = 20, 21
# Of the slopes: those from 250 ms before the R peak, and those of a long PR or a T wave before.
_LATE_FROM, _EARLY_UNTIL = 6, 7
_WAVE_SLOPES = 12  # Those that no QRS complex reaches into.
_FEATURES = 49
_SMALLEST_SLOPE = 0.003  # As a share of the QRS amplitude.


def beat_rows(lead: Samples, fs: float, peaks: Indices, rr_ms: Samples) -> tuple[Samples, Column]:
    """A row of `COLUMNS` for each R peak that has a signal around it, and which peaks those are.

    The slopes are over 40 ms and relative to the QRS amplitude. The other two are logarithms.
    """
    offsets = np.rint(np.linspace(-BEFORE_S, AFTER_S, _BINS + 1) * fs).astype(np.int64)
    rows, usable = np.empty((len(peaks), COLUMNS)), np.zeros(len(peaks), bool)
    _measure_slopes(lead, peaks, offsets, np.empty(_BINS), rows, usable)
    rows[:, _INTERVAL] = np.log(rr_ms / 800)
    return rows[usable], usable


@kernel(read_only=["lead"])
def _measure_slopes(
    lead: Samples, peaks: Indices, offsets: Indices, means: Samples, rows: Samples, usable: Column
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
        for index in range(_SLOPES):
            slope = (means[index + 2] - means[index]) / (highest - lowest)
            rows[beat, index] = min(max(slope, -1.0), 1.0)
            total += rows[beat, index] if index < _ATRIAL else 0.0
        for index in range(_ATRIAL):
            rows[beat, index] -= total / _ATRIAL
        rows[beat, _SIZE] = math.log(highest - lowest)
        usable[beat] = True


def p_wave_features(rows: Samples, beats: Indices | None = None) -> Samples:
    """A row for each of `beats`, or for all. `rows` has `HISTORY` more in front, or NaN there."""
    beats = np.arange(len(rows) - HISTORY) if beats is None else beats
    features = np.empty((len(beats), _FEATURES))
    _compare_beats(rows, beats, np.empty((3, COLUMNS)), features)
    return features


@kernel
def _compare_beats(rows: Samples, beats: Indices, work: Samples, features: Samples) -> None:
    usual, rest, nothing = work[0], work[1], work[2]
    for index in range(len(beats)):
        now, out, known = beats[index] + HISTORY, features[index], 0
        own = rows[now]
        while known < HISTORY and not math.isnan(rows[now - 1 - known, 0]):
            known += 1
        for column in range(COLUMNS):
            total = nothing[column] = 0.0
            for back in range(1, known + 1):
                total += rows[now - back, column]
            usual[column] = total / max(known, 1)
            rest[column] = own[column] - usual[column]
        previous = rows[now - 1] if known > 0 else nothing
        before_that = rows[now - 2] if known > 1 else nothing
        out[0], out[1] = own[_INTERVAL], math.log1p(known)
        # Whether the beat repeats the template and the two beats before it.
        for at, first, end in ((2, _LATE_FROM, _ATRIAL), (7, 0, _EARLY_UNTIL)):
            out[at] = _cosine(own, usual, first, end)
            out[at + 1] = _cosine(own, previous, first, end)
            out[at + 2] = _cosine(own, before_that, first, end)
            out[at + 3] = math.log(_size(usual, first, end))
            out[at + 4] = math.log(_size(rest, first, end))
        # Where the template has its wave, and where the beat shares it.
        own_size, usual_size = _size(own, 0, _ATRIAL), _size(usual, 0, _ATRIAL)
        for column in range(_ATRIAL):
            out[12 + column] = abs(usual[column]) / usual_size
            out[26 + column] = own[column] * usual[column] / (own_size * usual_size)
        # Whether it is a false or an ectopic beat.
        out[40] = math.log(_size(rest, _ATRIAL, _SLOPES))
        out[41] = math.log(min(abs(rest[_SIZE]), 1.0) * (known > 0) + 0.03)
        out[42] = math.asinh(rest[_INTERVAL] * (known > 0) / 0.04)
        out[43] = math.asinh((own[_INTERVAL] - previous[_INTERVAL]) * (known > 0) / 0.04)
        # An ectopic P wave is unlike the template, but like some earlier one.
        out[44] = out[45] = 0.0
        for back in range(1, known + 1):
            likeness = max(_cosine(own, rows[now - back], _LATE_FROM, _ATRIAL), 0.0)
            out[44], out[45] = max(out[44], likeness), out[45] + likeness**4 / known
        # What the template leaves is smooth if it is fibrillatory waves, and rough if it is noise.
        for at, lag in ((46, 1), (47, 2), (48, 4)):
            out[at] = _cosine(rest, rest[lag:], 0, _WAVE_SLOPES - lag)


@kernel
def _size(slopes: Samples, first: int, end: int) -> float:
    total = 0.0
    for index in range(first, end):
        total += slopes[index] ** 2
    return math.sqrt(total / (end - first) + _SMALLEST_SLOPE**2)


@kernel
def _cosine(one: Samples, other: Samples, first: int, end: int) -> float:
    total = 0.0
    for index in range(first, end):
        total += one[index] * other[index]
    return total / ((end - first) * _size(one, first, end) * _size(other, first, end))


def evidence(log_odds: Samples) -> Samples:
    """The network's output, limited so that clear intervals can outweigh it."""
    return log_odds / (1 + (log_odds / STRONGEST_EVIDENCE) ** 2) ** 0.5
