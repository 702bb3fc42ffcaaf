"""Features of each second of one lead that tell ventricular fibrillation from beats and noise.

Fibrillation and flutter fill the time with waves of 3 to 8 Hz. Beats leave a baseline between
steep complexes, and noise is broader in spectrum and less steady. No feature depends on the unit.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Column, Indices, Samples, kernel, windowed_sinc
from flowecg_rhythm.fibrillation.network import Network

WINDOW_S = 1.0
NETWORK = Network("ventricular", ((0, 0), (-1, -1), (1, 1), (-3, -2), (2, 3), (-8, -4)))
BEFORE_S, AFTER_S = 3.0, 1.0
"""The signal around a window that its features draw on."""
LEAST_EVENNESS = 0.5
"""Every second of fibrillation in the training records has a higher `evenness` near it."""

_SCREEN_RATE_HZ = 40
_RATE_HZ = 64
_FRAME = 2 * _RATE_HZ
_COMPARED_FRAME = 2  # The latest one that does not overlap.
_BASELINE_REACH = _RATE_HZ // 4
_CUTOFF_HZ = 24.0
_FILTER_REACH_S = 0.06
_KAISER_BETA = 6.0
_PHASES = 16
_BAND_EDGES = (2 * np.array([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 7, 9, 12, 16, 22])).astype(np.int64)
_LIMITED_EDGES = _BAND_EDGES[[0, 2, 3, 5, 7, 9, 10]]
_PARTS = 8
_LEAST_KNOWN_SHARE = 0.6
# Below this share of what the low-pass removed, the rest may be aliased hum.
_LEAST_PASSED_SHARE = 0.05


def evenness(lead: Samples, start: int, fs: float, first_window: int, count: int) -> Samples:
    """How evenly the slopes fill the 2 s from each window's start; cheap enough for all signal.

    It is the squared mean of their size over their mean square: 0.81 for a sinusoid, and much less
    for QRS complexes on a baseline. It is NaN if the lead is flat or mostly a gap.
    """
    step = max(round(fs / _SCREEN_RATE_HZ), 1)
    skipped = -start % step
    blocks = max(len(lead) - skipped, 0) // step
    edges = np.rint((first_window + np.arange(count + 2)) * fs / step).astype(np.int64)
    edges -= (start + skipped) // step
    with np.errstate(all="ignore"):
        # Unlike a matrix product, this rounds alike in every row, so a flat lead has no slopes.
        sums = np.einsum("bk->b", lead[skipped : skipped + blocks * step].reshape(blocks, step))
        slopes = np.concatenate([[np.nan], np.abs(np.diff(sums)), [np.nan, np.nan]])
        known = np.isfinite(slopes)
        slopes[~known] = 0.0
        places = edges.clip(0, len(slopes) - 1)
        seconds = [
            np.add.reduceat(each, places, dtype=float) for each in (slopes, slopes**2, known)
        ]
        size, energy, number = (each[:-2] + each[1:-1] for each in seconds)
        is_known = number >= _LEAST_KNOWN_SHARE * (edges[2:] - edges[:-2])
        return np.where(is_known, size**2 / energy / number, np.nan)


def frame_features(
    lead: Samples, start: int, fs: float, first_window: int, count: int
) -> tuple[Samples, Samples]:
    """Features of the 2 s around each of `count` windows, and the logarithm of its amplitude.

    That is NaN where it holds no signal. `start` is the sample at which `lead` begins, and windows
    are numbered from sample 0.
    """
    margin = _RATE_HZ // 2 + _BASELINE_REACH
    begin = (first_window - _COMPARED_FRAME) * _RATE_HZ - margin
    ticks = np.arange(begin, (first_window + count) * _RATE_HZ + margin)
    smooth, removed = _resampled(lead, start, fs, ticks)
    known = np.isfinite(smooth)
    with np.errstate(all="ignore"):
        baseline = _moving_sum(np.where(known, smooth, 0.0)) / _moving_sum(known)
        inner = slice(_BASELINE_REACH, -_BASELINE_REACH)
        known = known[inner]
        waves = np.where(known, smooth[inner] - baseline, 0.0)
        drift = np.where(known, baseline, 0.0)
        power = _frame_means(waves**2)
        noise = _frame_means(np.where(known, removed[inner], 0.0) ** 2)
        usable = _frame_means(known) >= _LEAST_KNOWN_SHARE
        usable &= power > _LEAST_PASSED_SHARE**2 * noise + 1e-14 * _frame_means(drift**2)
        frames = (_frames(waves) / np.sqrt(power)[:, None]).astype(np.float32)
        frames[~usable] = 0
        wander = np.ptp(_frames(drift)[:, :: _FRAME // _PARTS], axis=1) / np.sqrt(power)
        spectrum = _spectrum(frames)
        earlier, now = slice(None, -_COMPARED_FRAME), slice(_COMPARED_FRAME, None)
        slopes = np.diff(frames, axis=1, prepend=frames[:, :1])
        own = [
            np.log(wander + 0.05),
            _frame_means(known),
            *_spectral_features(spectrum, _BAND_EDGES),
            *_shape_features(frames, slopes),
            *_features_between_artefacts(slopes),
        ]
        rows = [
            *(values[now] for values in own),
            np.sqrt(spectrum[now] * spectrum[earlier]).sum(axis=1),
            np.where(usable[earlier], np.log(power[now] / power[earlier]), 0.0).clip(-4, 4),
        ]
    features = np.stack(rows, axis=1, dtype=np.float64)
    usable = usable[now] & np.isfinite(features).all(axis=1)
    features[~usable] = 0
    return features, np.log(np.where(usable, power[now], np.nan)) / 2


def _resampled(lead: Samples, start: int, fs: float, ticks: Indices) -> tuple[Samples, Samples]:
    """The low-passed lead at the ticks of the common rate, and what the low-pass removed there."""
    positions = np.rint(ticks * (fs * _PHASES / _RATE_HZ)).astype(np.int64) - start * _PHASES
    smooth, removed = np.empty(len(ticks)), np.empty(len(ticks))
    _interpolate(lead, positions, _taps(fs), smooth, removed)
    return smooth, removed


@functools.lru_cache(maxsize=8)
def _taps(fs: float) -> Samples:
    """A row of taps for each fraction of a sample."""
    reach = math.ceil(_FILTER_REACH_S * fs)
    offsets = np.arange(-reach, reach + 2) - np.arange(_PHASES)[:, None] / _PHASES
    return windowed_sinc(offsets, min(_CUTOFF_HZ / fs, 0.45), reach + 1, _KAISER_BETA)


@kernel(read_only=["lead"], fastmath={"reassoc", "contract"})
def _interpolate(
    lead: Samples, positions: Indices, taps: Samples, smooth: Samples, removed: Samples
) -> None:
    length = taps.shape[1]
    for index in range(len(positions)):
        centre, phase = positions[index] // _PHASES, positions[index] % _PHASES
        first = centre + 1 - length // 2
        if first < 0 or first + length > len(lead):
            smooth[index] = removed[index] = np.nan
            continue
        # Slices let the compiler drop its checks for negative indices, and vectorise the sum.
        values, weights, total = lead[first:], taps[phase], 0.0
        for tap in range(length):
            total += values[tap] * weights[tap]
        smooth[index], removed[index] = total, lead[centre] - total


def _moving_sum(values: Column) -> Samples:
    running = np.zeros(len(values) + 1)
    np.cumsum(values, out=running[1:])
    width = 2 * _BASELINE_REACH + 1
    return running[width:] - running[:-width]


def _frames(values: Samples) -> Samples:
    return sliding_window_view(values, _FRAME)[::_RATE_HZ]


def _frame_means(values: Column) -> Samples:
    seconds = values.reshape(-1, _RATE_HZ).sum(axis=1)
    return np.asarray((seconds[:-1] + seconds[1:]) / _FRAME)


def _spectrum(frames: Column) -> Column:
    """Each frame's shares of power, in steps of 0.5 Hz."""
    taper = np.sin(np.linspace(0, np.pi, _FRAME, dtype=np.float32))
    power = np.abs(np.fft.rfft(frames * taper)[:, : _BAND_EDGES[-1]]) ** 2
    return np.asarray(power / (power.sum(axis=1, keepdims=True) + 1e-9))


def _spectral_features(spectrum: Column, edges: Indices) -> list[Column]:
    bands = np.add.reduceat(spectrum, edges[:-1], axis=1)
    concentration = _row_products(spectrum, spectrum)
    return [*np.log(bands.T + 1e-3), np.log1p(spectrum.argmax(axis=1)), np.log(concentration)]


def _features_between_artefacts(slopes: Column) -> list[Column]:
    """The spectrum of the slopes once the steep ones are limited.

    A shock, a stimulus or an electrode's jolt has most of a frame's power, but little of its time.
    """
    usual = np.einsum("nk->n", np.sqrt(np.abs(slopes))) ** 2 / _FRAME**2 + 1e-6
    limited = (slopes / usual[:, None]).clip(-2, 2)
    return [np.log(usual), *_spectral_features(_spectrum(limited), _LIMITED_EDGES)]


def _shape_features(frames: Column, slopes: Column) -> list[Column]:
    """How the values and slopes are distributed, and how evenly they fill the frame."""
    steepness = np.sqrt(_row_products(slopes, slopes) / _FRAME)
    rows = [np.log(steepness)]
    for values in (frames, slopes / steepness[:, None]):
        sizes, squares = np.abs(values), values**2
        parts = np.einsum("npk->pn", squares.reshape(len(values), _PARTS, -1)) * (_PARTS / _FRAME)
        rows += [
            np.einsum("nk->n", sizes) / _FRAME,
            np.einsum("nk->n", np.minimum(sizes, 0.3)) / _FRAME,
            np.log1p(np.abs(_row_products(squares, values)) / _FRAME),
            np.log(_row_products(squares, squares) / _FRAME),
            np.log(parts.min(axis=0) + 1e-3),
            np.log(parts.max(axis=0)),
        ]
    return rows


def _row_products(one: Column, other: Column) -> Column:
    return np.asarray(np.einsum("nk,nk->n", one, other))
