"""Cuts each beat out of one lead and describes it by a few coefficients, at any sampling rate."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Column, DenseLayer, Indices, Samples, kernel
from flowecg_rhythm.beats.products import TINY, Floats, dot

GRID_HZ = 100
BEFORE_S, AFTER_S = 0.6, 0.65
"""The signal that is read around a detector's mark."""

_SMOOTHING_S = 0.036
"""A Hann window of this length cuts off at 28 Hz and has a zero between 50 and 60 Hz."""
_PHASE_BITS = 4
_PHASES = 1 << _PHASE_BITS
_TAP_GROUP = 16
"""Whole groups of taps compile to vector code."""
_SEARCH = np.arange(-15, 16)
_GRID = np.arange(-32, 40)
_SPIKE_S = (-0.13, 0.03)
_SPIKE_STEP_S = 0.008

# Columns of the coefficients.
QRS, _SLOPE, P_BOTH, _NOISE = slice(0, 16), slice(16, 45), slice(45, 61), slice(67, 83)
SLOPE_PARTS = {
    "early_slope": slice(16, 23),
    "middle_slope": slice(23, 29),
    "late_slope": slice(29, 36),
    "st_slope": slice(36, 45),
}
PARTS = {"qrs": QRS, **SLOPE_PARTS, "p": slice(45, 55), "near_p": slice(55, 61), "t": slice(61, 67)}
COMPARED = PARTS["t"].stop
DRIFT, QRS_AREA, T_AREA = 83, 84, 85
_ENERGIES = {
    **{part: PARTS[part] for part in ("qrs", "p", "near_p", "t")},
    "slope": slice(_SLOPE.start, SLOPE_PARTS["late_slope"].stop),
    "noise": _NOISE,
}


class Waveforms(NamedTuple):
    """A row for each beat."""

    centre_shift: Indices
    """From the mark to the centre of the QRS's slope energy, in samples."""
    coefficients: Floats
    energies: dict[str, Floats]
    """The sums of squares of some of the coefficients."""
    width_s: Floats
    """The standard deviation in time of the QRS's absolute slope."""
    skew: Floats
    """How far the absolute slope's centre lies after that of its square, in widths."""
    spike: Floats
    """The largest sharp deflection around the onset of the QRS."""
    roughness: Floats
    """The mean size of such deflections there."""
    readable: Column
    """False where the QRS is missing or flat."""


def cut_beats(lead: Samples, fs: float, marks: Indices) -> Waveforms:
    """The beats at `marks`. What lies beyond the ends of `lead` counts as a gap."""
    around = _resample(lead, fs, marks, np.zeros(len(marks)), _SEARCH)
    slopes = np.abs(around[:, 1:] - around[:, :-1])
    readable = np.einsum("ij->i", slopes) > 0
    slopes[~readable] = 0
    shift, width, skew = _centre(slopes)
    shift_samples = np.clip(shift, *_SEARCH[[0, -1]]).astype(np.float64) * (fs / GRID_HZ)
    waves = _resample(lead, fs, marks, shift_samples, _GRID)
    if len(gappy := np.flatnonzero(np.isnan(np.einsum("ij->i", waves)))):
        waves[gappy] = _hold_over(waves[gappy])
    centre_shift = np.rint(shift_samples).astype(np.int64)
    coefficients = _projection()(waves)
    energies = _sums()(np.square(coefficients)).T.copy()
    return Waveforms(
        centre_shift,
        coefficients,
        dict(zip(_ENERGIES, energies, strict=True)),
        width / np.float32(GRID_HZ),
        skew,
        *_spikes(lead, fs, marks + centre_shift),
        readable,
    )


def _centre(slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """Centre, width and skew, in grid steps. Detectors differ in where they mark a QRS."""
    times = (_SEARCH[1:] - 0.5).astype(np.float32)
    energy, centre = slopes * slopes, np.zeros(len(slopes), np.float32)
    lag = times[None]
    for reach in (17, 13):
        taper = np.maximum(reach**2 - lag * lag, 0)
        centre += dot(energy, taper * lag) / (dot(energy, taper) + TINY)
        lag = times - centre[:, None]
    total = dot(slopes, taper) + TINY
    taper *= lag
    skew = dot(slopes, taper) / total
    taper *= lag
    width = np.sqrt(dot(slopes, taper) / total) + np.float32(0.1)
    return centre, width, np.asarray(skew / width)


def _hold_over(waves: Floats) -> Floats:
    """Fill a gap beside a beat with the value on the side of the QRS."""
    middle, points = int(-_GRID[0]), np.arange(len(_GRID))
    known = np.where(np.isnan(waves), middle, points)
    source = np.hstack(
        [
            np.minimum.accumulate(known[:, middle::-1], axis=1)[:, :0:-1],
            np.maximum.accumulate(known[:, middle:], axis=1),
        ]
    )
    return np.nan_to_num(np.take_along_axis(waves, source, axis=1))


def _spikes(lead: Samples, fs: float, centres: Indices) -> tuple[Floats, Floats]:
    """What a cubic through the neighbours does not predict: a pacing spike, but little of a QRS."""
    first, last = (round(seconds * fs) for seconds in _SPIKE_S)
    step = max(round(_SPIKE_STEP_S * fs), 1)
    length = last - first + 4 * step
    if len(lead) < length:
        lead = np.pad(lead, (0, length), "edge")
    starts = np.clip(centres + first - 2 * step, 0, len(lead) - length)
    # End to end, the windows are one array. What mixes two of them is passed over.
    values = sliding_window_view(lead, length)[starts].ravel()
    errors = np.subtract(values[step:], values[:-step], out=np.empty(len(values) - step, "f"))
    for _ in range(3):
        errors = errors[step:] - errors[:-step]
    np.abs(errors, out=errors)
    errors[np.isnan(errors)] = 0
    windows = sliding_window_view(errors, last - first)[::length]
    return windows.max(axis=1) / 6, np.einsum("ij->i", windows) / (6 * (last - first))


def _resample(lead: Samples, fs: float, marks: Indices, shifts: Samples, grid: Indices) -> Floats:
    """The smoothed lead at the points of `grid` around each shifted mark, less an offset."""
    taps = _taps(fs)
    starts = (marks - (taps.shape[1] - 1) // 2) * _PHASES + np.rint(shifts * _PHASES).astype(int)
    steps = np.rint(grid * (fs / GRID_HZ * _PHASES)).astype(np.int64)
    waves = np.empty((len(marks), len(grid)), np.float32)
    _filter_at(lead, starts, steps, taps, lead.take(marks, mode="clip"), waves)
    return waves


@kernel(read_only=["lead"], fastmath={"contract", "reassoc"})
def _filter_at(
    lead: Samples, starts: Indices, steps: Indices, taps: Samples, offsets: Samples, waves: Floats
) -> None:
    """The taps begin at `starts + steps`, in fractions of a sample. Each fraction has its row."""
    count = taps.shape[1]
    for beat in range(len(starts)):
        for point in range(len(steps)):
            place, total = starts[beat] + steps[point], np.nan
            first, phase = place >> _PHASE_BITS, place & _PHASES - 1
            if 0 <= first <= len(lead) - count:
                total = 0.0
                for tap in range(count):
                    total += taps[phase, tap] * lead[np.uint64(first + tap)]
            waves[beat, point] = total - offsets[beat]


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


@functools.cache
def _sums() -> DenseLayer:
    """From the squared coefficients to the energies."""
    members = np.zeros((T_AREA + 1, len(_ENERGIES)))
    for index, columns in enumerate(_ENERGIES.values()):
        members[columns, index] = 1
    return DenseLayer(members, TINY)
