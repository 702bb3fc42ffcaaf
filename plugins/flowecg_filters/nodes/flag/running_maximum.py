"""The node `flag.running_maximum`."""

import numpy as np
from pydantic import Field

from flowecg import Samples, SlidingFilter
from flowecg_filters.flag_settings import FlagSettings
from flowecg_filters.windows import half_width, running_extreme, trimmed


class RunningMaximumFlag(SlidingFilter, name="flag.running_maximum"):
    """1 where the signal exceeds a share of its maximum nearby, else 0."""

    class Settings(FlagSettings):
        window_s: float = Field(3.0, ge=0.1, le=60)
        """The centred window of the maximum. It must be longer than any RR interval."""

    @property
    def reach_s(self) -> float:
        return self.settings.window_s / 2

    def prepare(self, fs: float) -> int:
        return half_width(1000 * self.settings.window_s, fs)

    def apply(self, padded: Samples) -> Samples:
        threshold = self.settings.fraction * running_extreme(padded, self.reach, np.maximum)
        return (trimmed(padded, self.reach) > threshold).astype(np.float64)
