"""The node `filter.moving_sum`."""

import math

import numpy as np
from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter


class MovingSum(SlidingFilter, name="filter.moving_sum"):
    """The sum of the samples in a centred window."""

    class Settings(NodeSettings):
        window_ms: float = Field(100.0, ge=0, le=2000)
        """The whole width of the window; 0 passes the signal as it is."""

    @property
    def reach_s(self) -> float:
        return self.settings.window_ms / 2000

    def prepare(self, fs: float) -> int:
        return math.floor(self.reach_s * fs)

    def apply(self, padded: Samples) -> Samples:
        # Added in one order for every sample, so that rounding never depends on the chunk.
        length = len(padded) - 2 * self.reach
        total = np.zeros(length)
        for offset in range(2 * self.reach + 1):
            total += padded[offset : offset + length]
        return total
