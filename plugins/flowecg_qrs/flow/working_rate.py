"""From raw samples at any rate to slopes at the working rate, about 124 Hz.

Throughout this package, seconds and hertz are those of a human heart: for a species that is
`tempo` times faster, the input is treated as if sampled `tempo` times slower.
"""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Samples, kernel
from flowecg_qrs.flow.network import Floats

HUMAN_MAX_RATE_BPM = 300.0
WORKING_HZ = 124.0
LOWEST_WORKING_HZ = 115.0
HIGHEST_WORKING_HZ = 134.0
BRIDGED_S = 0.025


class WorkingRate(NamedTuple):
    """The input is interpolated at every `step` samples, and each `pool` of those is summed."""

    step: float
    pool: int
    hz: float

    @classmethod
    def for_input(cls, fs: float) -> "WorkingRate":
        pool = max(round(fs / WORKING_HZ), 1)
        if LOWEST_WORKING_HZ <= fs / pool <= HIGHEST_WORKING_HZ:
            return cls(1.0, pool, fs / pool)
        pool = math.ceil(fs / WORKING_HZ)
        return cls(fs / (pool * WORKING_HZ), pool, WORKING_HZ)


class Downsampler:
    """Gives the slopes of a lead that comes in pieces. They lose its offset, and keep its gaps."""

    def __init__(self, fs: float) -> None:
        self.rate = WorkingRate.for_input(fs)
        self._longest_bridge = int(BRIDGED_S * fs)
        self._before_bridge: Samples = np.empty(0)
        self._uninterpolated: Samples = np.full(1, np.nan)
        self._seen = self._interpolated = 0
        self._unpooled: Samples = np.full(self.rate.pool, np.nan)

    def push(self, lead: Samples, has_gaps: bool, earlier: Floats, padding: int = 0) -> Floats:
        """`earlier`, the slopes that these samples complete, and a gap of `padding` values."""
        lead = self._bridge(lead, has_gaps)
        if self.rate.step != 1:
            lead = self._interpolate(lead)
        pool, kept = self.rate.pool, len(self._unpooled)
        count = (kept + len(lead)) // pool - 1
        joined = np.empty(len(earlier) + count + padding, np.float32)
        joined[: len(earlier)], joined[len(earlier) + count :] = earlier, np.nan
        slopes = joined[len(earlier) :][:count]
        # Only the first two slopes need samples of the last piece, so the rest are not copied.
        head = np.concatenate([self._unpooled, lead[: 3 * pool - kept]])
        pooled_slopes(head, pool, slopes[:2])
        if count > 2:
            pooled_slopes(lead[2 * pool - kept :], pool, slopes[2:])
        self._unpooled = head[count * pool :] if count < 2 else lead[count * pool - kept :].copy()
        return joined

    def _bridge(self, lead: Samples, has_gaps: bool) -> Samples:
        """Hold the last value through the start of each gap, which hides a brief dropout."""
        before, longest = self._before_bridge, self._longest_bridge
        self._before_bridge = np.concatenate([before, lead[-longest - 1 :]])[-longest - 1 :]
        if not has_gaps:
            return lead
        joined = np.concatenate([before, lead])
        own = np.arange(len(joined))
        held = np.maximum.accumulate(np.where(np.isnan(joined), 0, own))
        bridged: Samples = joined[np.where(own - held <= longest, held, own)[len(before) :]]
        return bridged

    def _interpolate(self, lead: Samples) -> Samples:
        joined = np.concatenate([self._uninterpolated, lead])
        self._seen += len(lead)
        done = max(math.ceil((self._seen - 2.5) / self.rate.step), 0)
        values = np.empty(done - self._interpolated)
        interpolate(joined, self._seen - len(joined), self._interpolated, self.rate.step, values)
        self._uninterpolated, self._interpolated = joined[-5:].copy(), done
        return values


@kernel(read_only=["raw"])
def pooled_slopes(raw: Samples, pool: int, slopes: Floats) -> None:
    """The differences between the sums of successive groups of `pool` samples."""
    if pool == 2:  # Spelt out, the commonest sizes compile to vector code.
        for index in range(len(slopes)):
            at = 2 * index
            slopes[index] = (raw[at + 2] + raw[at + 3]) - (raw[at] + raw[at + 1])
    elif pool == 3:
        for index in range(len(slopes)):
            at = 3 * index
            later = raw[at + 3] + raw[at + 4] + raw[at + 5]
            slopes[index] = later - (raw[at] + raw[at + 1] + raw[at + 2])
    else:
        for index in range(len(slopes)):
            slope = 0.0
            for at in range(index * pool, (index + 1) * pool):
                slope += raw[np.uint64(at + pool)] - raw[np.uint64(at)]
            slopes[index] = slope


@kernel
def interpolate(raw: Samples, origin: int, first: int, step: float, values: Samples) -> None:
    """Catmull-Rom interpolation at `step * (first, first + 1, ...)`; `raw[0]` is at `origin`."""
    for index in range(len(values)):
        position = (first + index) * step
        at, part = int(position) - origin, position - int(position)
        before, rise, after = raw[at - 1] - raw[at], raw[at + 1] - raw[at], raw[at + 2] - raw[at]
        cubic, square = after - before - 3 * rise, 2 * before + 4 * rise - after
        values[index] = raw[at] + 0.5 * part * (rise - before + part * (square + part * cubic))
