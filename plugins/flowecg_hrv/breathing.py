"""The breathing rate of each minute, from features that breathing changes from beat to beat."""

import functools
import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, nan_medians

MINUTE_S = 60.0

_GRID_HZ = 4.0
_TREND_DEGREE = 4
_CLIP_SD = 2.5
_LEAST_CHANGE = 0.001  # Of a feature's own scale. Less is rounding, which must not be magnified.
_WHITENING_FLOOR = 0.5
_LEAST_POWER = 0.2  # A minute with less has hardly a feature that changes, and is not scaled up.
_MOST_BREATHS_PER_BEAT = 0.45  # Beats cannot show more than 0.5, and alternans lies just there.
_TILT = 0.25  # Drift and blood pressure waves raise the low end of the spectrum.
# Widths in a human's breaths a minute.
_PEAK_SIGMA, _NEIGHBOUR_SIGMA, _PEAK_REACH, _RIVAL_DISTANCE = 1.0, 2.0, 2.5, 4.0


class Grid(NamedTuple):
    """The rates that are searched, and how a minute's beats are transformed to reach them."""

    speed: float
    size: int
    bins: slice
    rates_per_min: Samples
    narrow: Samples
    """The matrix that smooths a spectrum over the width of a peak."""
    wide: Samples
    """The same over the change from one minute to the next."""


@functools.lru_cache(maxsize=4)
def search_grid(lowest_per_min: float, highest_per_min: float, speed: float) -> Grid:
    size = 1 << math.ceil(math.log2(2 * MINUTE_S * _GRID_HZ * speed))
    step = 60 * _GRID_HZ * speed / size
    bins = slice(math.ceil(lowest_per_min / step), min(int(highest_per_min / step), size // 2) + 1)
    rates = np.asarray(np.arange(bins.start, bins.stop) * step, np.float64)
    distances = (rates[:, None] - rates) / speed
    narrow, wide = (
        np.exp(-0.5 * (distances / each) ** 2) for each in (_PEAK_SIGMA, _NEIGHBOUR_SIGMA)
    )
    return Grid(speed, size, bins, rates, narrow / narrow.sum(axis=0), wide / wide.sum(axis=0))


def fused_spectra(
    time_s: Samples, features: Samples, edges: Indices, starts_s: Samples, grid: Grid
) -> Samples:
    """A spectrum for each minute, whose beats lie between two `edges`, with a mean of 1.

    `features` has a row per beat: the columns of `shape_features`, then the RR interval.
    """
    counts = np.diff(edges)
    steps = np.arange(counts.max(initial=0) + 1)
    is_beat = steps < counts[:, None]
    rows = np.where(is_beat, edges[:-1, None] + steps, len(time_s))
    elapsed_s = np.append(time_s, np.nan)[rows] - starts_s[:, None]
    padded = np.hstack([features.T, np.full((features.shape[1], 1), np.nan)])
    values = _standardised(np.ascontiguousarray(padded[:, rows].transpose(1, 0, 2)))
    spacing_s = nan_medians(np.diff(elapsed_s, append=np.nan), -1, upper=True)[..., None]
    elapsed_s = np.clip(np.where(is_beat, elapsed_s, 0.0), 0, MINUTE_S)
    values = _whitened(_detrended(values, elapsed_s, is_beat), counts)

    # Each beat is an impulse on an even grid, so a missing beat needs no invented value.
    taper = np.sqrt(np.sin(np.pi / MINUTE_S * elapsed_s))
    cells = np.rint(elapsed_s * _GRID_HZ * grid.speed).astype(np.int64)
    lanes = np.arange(values.shape[0] * values.shape[1]).reshape(*values.shape[:2], 1)
    impulses = np.bincount(
        (lanes * grid.size + cells[:, None]).ravel(),
        (values * taper[:, None]).ravel(),
        lanes.size * grid.size,
    )
    transform = np.fft.rfft(impulses.reshape(*values.shape[:2], grid.size))[..., grid.bins]
    power = (transform.real**2 + transform.imag**2).mean(axis=1)
    power /= np.maximum((taper * taper).sum(axis=1, keepdims=True), 1)
    is_visible = grid.rates_per_min * spacing_s / 60 <= _MOST_BREATHS_PER_BEAT
    power *= is_visible * (grid.rates_per_min / (15 * grid.speed)) ** _TILT
    level = power.sum(axis=1) / np.maximum(is_visible.sum(axis=1), 1)
    return np.asarray(power / np.maximum(level, _LEAST_POWER)[:, None])


def _standardised(values: Samples) -> Samples:
    """In robust standard deviations from the median, clipped; 0 where a value is missing."""
    medians = nan_medians(values, -1, upper=True)[..., None]
    scale = np.abs(medians)
    scale[:, :-2] = scale[:, :1]
    values = values - medians
    deviation = nan_medians(np.abs(values), -1, upper=True)[..., None]
    spread = np.maximum(1.4826 * deviation, _LEAST_CHANGE * scale)
    with np.errstate(all="ignore"):
        values = np.clip(values / spread, -_CLIP_SD, _CLIP_SD)
    values[np.isnan(values)] = 0
    return values


def _detrended(values: Samples, elapsed_s: Samples, is_beat: Column) -> Samples:
    powers = np.polynomial.polynomial.polyvander(elapsed_s / MINUTE_S * 2 - 1, _TREND_DEGREE)
    powers = powers * is_beat[..., None]
    transposed = powers.transpose(0, 2, 1)
    gram = transposed @ powers + 1e-9 * np.eye(_TREND_DEGREE + 1)
    return np.asarray(values - values @ powers @ np.linalg.inv(gram) @ transposed)


def _whitened(values: Samples, counts: Indices) -> Samples:
    """Uncorrelated mixtures of the features, so that a noise which they share counts once."""
    covariance = values @ values.transpose(0, 2, 1) / np.maximum(counts, 1)[:, None, None]
    variances = np.einsum("mff->mf", covariance)
    variances += _WHITENING_FLOOR * np.maximum(variances, 0.1)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)) @ values)


class Estimates(NamedTuple):
    breaths_per_min: Samples
    confidence: Samples
    """From 0 to 1; at 0.5 the rate's score leads all others by the score of a flat spectrum."""


def estimate_rates(spectra: Samples, grid: Grid) -> Estimates:
    """The rate of each minute but the first and the last, which only serve as neighbours.

    A minute without a spectrum is all zeros.
    """
    own, broad, is_there = spectra[1:-1], spectra @ grid.wide, np.sign(spectra.sum(axis=1))
    counts = np.maximum(is_there[:-2] + is_there[1:-1] + is_there[2:], 1)[:, None]
    scores = (own @ grid.narrow) * ((broad[:-2] + broad[1:-1] + broad[2:]) / counts) ** 2
    best_per_min = grid.rates_per_min[scores.argmax(axis=1), None]
    distances = np.abs(grid.rates_per_min - best_per_min) / grid.speed
    lead = scores.max(axis=1) - (scores * (distances > _RIVAL_DISTANCE)).max(axis=1)
    weights = own * own * (distances <= _PEAK_REACH)
    with np.errstate(invalid="ignore"):
        return Estimates(weights @ grid.rates_per_min / weights.sum(axis=1), lead / (1 + lead))
