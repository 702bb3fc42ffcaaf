"""Cuts each beat out of one lead and describes it by a few coefficients, at any sampling rate."""

import functools
import math
from typing import NamedTuple

import numpy as np

from flowecg import DenseLayer, Indices, Samples, kernel
from flowecg_rhythm.beats.products import Floats

GRID_HZ = 100
BEFORE_S, AFTER_S = 0.6, 0.65
"""The signal that is read around a detector's mark."""

_SMOOTHING_S = 0.036
"""A Hann window of this length cuts off at 28 Hz and has a zero between 50 and 60 Hz."""
_PHASE_BITS = 4
_PHASES = 1 << _PHASE_BITS
_TAP_GROUP = 16
"""Whole groups of taps compile to vector code."""
_SEARCH, _BEFORE = 15, 32
_GRID = np.arange(-_BEFORE, 40)
_SPIKE_S = (-0.13, 0.03)
_SPIKE_STEP_S = 0.008
_LARGEST = 1e15
"""A larger value counts as a gap, since its square would overflow."""

# Columns of the coefficients.
QRS = slice(0, 16)
SLOPE_PARTS = {
    "early_slope": slice(16, 23),
    "middle_slope": slice(23, 29),
    "late_slope": slice(29, 36),
    "st_slope": slice(36, 45),
}
PARTS = {"qrs": QRS, **SLOPE_PARTS, "p": slice(45, 55), "near_p": slice(55, 61), "t": slice(61, 67)}
PARTS |= {"slope": slice(16, 36), "noise": slice(67, 83)}
COMPARED = PARTS["t"].stop
DRIFT, QRS_AREA, T_AREA = 83, 84, 85


class Waveforms(NamedTuple):
    """A row for each beat."""

    coefficients: Floats
    centre_ms: Samples
    """From the mark to the centre of the QRS's slope energy."""
    width_s: Samples
    """The standard deviation in time of the QRS's absolute slope."""
    skew: Samples
    """How far the absolute slope's centre lies after that of its square, in widths."""
    spike: Samples
    """The largest sharp deflection around the onset of the QRS."""
    roughness: Samples
    """The mean size of such deflections there."""
    readable: Samples
    """0 where the QRS is missing or flat, else 1."""


def cut_beats(lead: Samples, fs: float, marks: Indices) -> Waveforms:
    """The beats at `marks`. What lies beyond the ends of `lead` counts as a gap."""
    waves, measures = np.empty((len(marks), len(_GRID)), np.float32), np.zeros((6, len(marks)))
    _cut(lead, float(fs), marks, _taps(fs), waves, measures)
    return Waveforms(np.ascontiguousarray(_projection()(waves)), *measures)


@kernel(read_only=["lead", "marks"])
def _cut(
    lead: Samples, fs: float, marks: Indices, taps: Samples, waves: Floats, measures: Samples
) -> None:
    around = np.empty(2 * _SEARCH + 1, np.float32)
    for beat in range(len(marks)):
        mark, wave = marks[beat], waves[beat]
        _resample(lead, fs, mark, 0.0, -1.0 * _SEARCH, taps, around)
        shift, width, skew = _centre(around)
        shift *= fs / GRID_HZ
        _resample(lead, fs, mark, shift, -1.0 * _BEFORE, taps, wave)
        # A gap beside the beat is filled with the value on the side of the QRS.
        wave[_BEFORE] = wave[_BEFORE] if wave[_BEFORE] == wave[_BEFORE] else 0
        for point in range(_BEFORE + 1, len(wave)):
            wave[point] = wave[point] if wave[point] == wave[point] else wave[point - 1]
        for point in range(_BEFORE - 1, -1, -1):
            wave[point] = wave[point] if wave[point] == wave[point] else wave[point + 1]
        measures[0, beat], measures[1, beat] = 1000 * shift / fs, (width + 0.1) / GRID_HZ
        measures[2, beat], measures[5, beat] = skew, width > 0
        measures[3, beat], measures[4, beat] = _spikes(lead, fs, mark + int(np.rint(shift)))


@kernel(fastmath={"contract", "reassoc"})
def _resample(
    lead: Samples, fs: float, mark: int, shift: float, first: float, taps: Samples, wave: Floats
) -> None:
    """The smoothed lead at grid points from `first` around the shifted mark, less an offset."""
    count, offset = taps.shape[1], lead[min(max(mark, 0), len(lead) - 1)]
    origin = (mark - (count - 1) // 2) * _PHASES + int(np.rint(shift * _PHASES))
    step = fs / GRID_HZ * _PHASES
    for point in range(len(wave)):
        place, total = origin + int(np.rint((first + point) * step)), np.nan
        start, phase = place >> _PHASE_BITS, place & _PHASES - 1
        if 0 <= start <= len(lead) - count:
            total = 0.0
            for tap in range(count):
                total += taps[phase, tap] * lead[np.uint64(start + tap)]
        wave[point] = total - offset if abs(total - offset) < _LARGEST else np.nan


@kernel(fastmath={"contract", "reassoc"})
def _centre(wave: Floats) -> tuple[float, float, float]:
    """Centre, width and skew in grid steps; 0 if unreadable. Detectors mark a QRS differently."""
    centre = size = moment = spread = 0.0
    for reach in (17.0, 13.0):
        energy, energy_moment, size, moment, spread = 0.0, 0.0, 0.0, 0.0, 0.0
        for point in range(len(wave) - 1):
            slope, lag = abs(wave[point + 1] - wave[point]), point + 0.5 - _SEARCH - centre
            tapered = slope * max(reach * reach - lag * lag, 0.0)
            energy, energy_moment = energy + tapered * slope, energy_moment + tapered * slope * lag
            size, moment, spread = size + tapered, moment + tapered * lag, spread + tapered * lag**2
        if not energy > 0:
            return 0.0, 0.0, 0.0
        step = energy_moment / energy
        centre += step
    width = math.sqrt(abs((spread - 2 * step * moment) / size + step * step))
    return centre, width, (moment / size - step) / (width + 0.1)


@kernel
def _spikes(lead: Samples, fs: float, centre: int) -> tuple[float, float]:
    """What a cubic through the neighbours does not predict: a pacing spike, but little of a QRS."""
    step = max(int(np.rint(_SPIKE_STEP_S * fs)), 1)
    first, end = int(np.rint(_SPIKE_S[0] * fs)), int(np.rint(_SPIKE_S[1] * fs))
    largest = total = 0.0
    for at in range(max(centre + first, 2 * step), min(centre + end, len(lead) - 2 * step)):
        outer = lead[np.uint64(at - 2 * step)] + lead[np.uint64(at + 2 * step)]
        inner = lead[np.uint64(at - step)] + lead[np.uint64(at + step)]
        error = abs(outer - 4 * inner + 6 * lead[np.uint64(at)]) / 6
        if error < _LARGEST:
            largest, total = max(largest, error), total + error
    return largest, total / (end - first)


@functools.lru_cache(maxsize=16)
def _taps(fs: float) -> Samples:
    """A row of low-pass taps for each fraction of a sample."""
    half = _SMOOTHING_S * fs / 2
    count = _TAP_GROUP * math.ceil(2 * half / _TAP_GROUP)
    lags = np.arange(count) - (count - 1) // 2 - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.cos(np.clip(lags / half, -1, 1) * (math.pi / 2)) ** 2
    normalised: Samples = taps / taps.sum(axis=1, keepdims=True)
    return normalised


def _cosines(first_ms: int, last_ms: int, orders: range) -> Samples:
    """Orthonormal cosines over part of the grid, blind to the baseline's level and slope."""
    times_ms = _GRID * 1000 // GRID_HZ
    inside = (times_ms >= first_ms) & (times_ms <= last_ms)
    phase = (np.arange(inside.sum()) + 0.5) / inside.sum()
    waves = [phase**0, phase, *(np.cos(math.pi * k * phase) for k in range(2, orders.stop))]
    orthonormal, triangle = np.linalg.qr(np.column_stack(waves))
    columns = np.zeros((len(_GRID), len(orders)))
    columns[inside] = (orthonormal * np.sign(triangle.diagonal()))[:, orders.start :]
    return columns


def _mean(first_ms: int, last_ms: int) -> Samples:
    times_ms = _GRID * 1000 // GRID_HZ
    inside = (times_ms >= first_ms) & (times_ms <= last_ms)
    weights: Samples = inside / inside.sum()
    return weights


@functools.cache
def _projection() -> DenseLayer:
    """From the points of the grid to the coefficients."""
    before, slopes = _mean(-130, -90), np.diff(np.eye(len(_GRID)))
    columns = [
        _cosines(-110, 130, range(2, 18)),
        slopes[:, (_GRID[:-1] >= -10) & (_GRID[1:] <= 19)],
        _cosines(-300, -70, range(2, 12)),
        _cosines(-200, -60, range(2, 8)),
        _cosines(90, 390, range(2, 8)),
        _cosines(-320, -90, range(8, 14)),
        _cosines(110, 390, range(6, 16)),
        _mean(330, 390) - _mean(-320, -260),
        _mean(-60, 60) - before,
        _mean(140, 300) - before,
    ]
    return DenseLayer(np.column_stack(columns))
