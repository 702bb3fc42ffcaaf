"""Finds a pacemaker's spikes: narrow deflections that start from a quiet signal and return."""

import numpy as np

from flowecg import Indices, Samples

_HALF_WIDTH_S = 0.01
_QUIET_S = 0.03
FOLLOWING_S = 0.3
"""The QRS that a spike's size is compared with lies within this time after it."""
# As shares of a spike's height. A QRS peak fails the first, and a Q wave the second.
_LARGEST_SWING_BEFORE, _LARGEST_STEP = 0.4, 0.8
_LEAST_SHARE_OF_QRS = 0.05


def _half_width(fs: float) -> int:
    return max(round(_HALF_WIDTH_S * fs), 1)


def find_spikes(data: Samples, fs: float) -> Indices:
    """The peaks' rows in `data` (samples, leads). Every size is summed over the leads."""
    half = _half_width(fs)
    quiet = half + max(round(_QUIET_S * fs), 2)
    if len(data) <= quiet + half:
        return np.empty(0, np.int64)
    bend = np.abs(data[half:-half] - (data[: -2 * half] + data[2 * half :]) / 2)
    height = np.pad(np.nansum(bend, axis=1), half, constant_values=0)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(height, half), 2 * half + 1)
    peaks = np.flatnonzero(around.argmax(axis=1) == half)
    peaks = peaks[peaks >= quiet]
    step = np.nansum(np.abs(data[peaks + half] - data[peaks - half]), axis=1)
    peaks = peaks[step < _LARGEST_STEP * height[peaks]]
    peaks = peaks[_swing(data, peaks, -quiet, -half) < _LARGEST_SWING_BEFORE * height[peaks]]
    following = _swing(data, peaks, half, int(FOLLOWING_S * fs))
    return np.asarray(peaks[height[peaks] > _LEAST_SHARE_OF_QRS * following])


def without_spikes(data: Samples, peaks: Indices, fs: float) -> Samples:
    """A copy with a straight line across each spike."""
    half, bridged = _half_width(fs), data.copy()
    shares = np.linspace(0, 1, 2 * half + 1)[:, None]
    before, after = data[peaks - half, None], data[peaks + half, None]
    bridged[peaks[:, None] + np.arange(-half, half + 1)] = before + shares * (after - before)
    return np.where(np.isnan(bridged) | np.isnan(data), data, bridged)


def _swing(data: Samples, peaks: Indices, first: int, last: int) -> Samples:
    stretches = data.take(peaks[:, None] + np.arange(first, last + 1), axis=0, mode="clip")
    return np.asarray(np.nansum(np.ptp(stretches, axis=1), axis=1))
