"""The node `background.bilateral`."""

import numpy as np
from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter
from flowecg_filters.background import bilateral, distance_taps
from flowecg_filters.windows import half_width, running_extreme, trimmed

_RANGE_WINDOWS = 3  # The signal's range is taken over this many windows.


class Bilateral(SlidingFilter, name="background.bilateral"):
    """The ECG without its QRS, by a filter that is Gaussian in distance and in amplitude."""

    class Settings(NodeSettings):
        window_ms: float = Field(100.0, gt=0, le=2000)
        """The filter's whole width, about that of a QRS."""
        distance_sigma: float = Field(0.25, ge=0.01, le=100)
        """The Gaussian in distance, as a share of the window."""
        amplitude_sigma: float = Field(2.0, ge=0.01, le=1000)
        """The Gaussian in amplitude, as a multiple of the signal's local range. Well below 1, the
        filter keeps the QRS."""

    @property
    def reach_s(self) -> float:
        return _RANGE_WINDOWS * self.settings.window_ms / 2000

    def prepare(self, fs: float) -> int:
        window_ms = self.settings.window_ms
        self._taps, self._spacing = distance_taps(window_ms, self.settings.distance_sigma, fs)
        return _RANGE_WINDOWS * half_width(window_ms, fs)

    def apply(self, padded: Samples) -> Samples:
        highest = running_extreme(padded, self.reach, np.maximum)
        lowest = running_extreme(padded, self.reach, np.minimum)
        sigmas = self.settings.amplitude_sigma * (highest - lowest)
        values = trimmed(padded, self.reach - len(self._taps) // 2 * self._spacing)
        return bilateral(values, sigmas, self._taps, self._spacing)
