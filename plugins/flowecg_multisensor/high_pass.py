"""A one-pole high-pass, for measuring and learning; the signal itself never passes it."""

import math

import numpy as np

from flowecg import Samples, kernel

_NEGLIGIBLE = 1e-100  # A level left to decay would end as a subnormal number, which is slow.


@kernel(read_only=["data"])
def _high_pass(data: Samples, pole: float, levels: Samples) -> Samples:
    result = np.empty(data.shape)
    for row in range(data.shape[0]):
        for column in range(data.shape[1]):
            value = data[row, column]
            level = value if math.isnan(levels[column]) else levels[column]
            result[row, column] = pole * (value - level)
            level = value - result[row, column]
            levels[column] = 0.0 if abs(level) < _NEGLIGIBLE else level
    return result


class HighPass:
    """A one-pole high-pass of (samples, channels), which starts afresh after each gap.

    With no cutoff, it gives a copy.
    """

    def __init__(self, cutoff_hz: float | None, fs: float, width: int) -> None:
        self._pole = 1 / (1 + math.tau * cutoff_hz / fs) if cutoff_hz else None
        self._levels = np.full(width, np.nan)

    def __call__(self, data: Samples) -> Samples:
        if self._pole is None:
            return data.copy()
        return _high_pass(np.ascontiguousarray(data), self._pole, self._levels)

    def restart(self) -> None:
        self._levels[:] = np.nan


def above(data: Samples, cutoff_hz: float, fs: float) -> Samples:
    """What lies above the cutoff in one stretch of (samples, channels)."""
    return HighPass(cutoff_hz, fs, data.shape[1])(data)
