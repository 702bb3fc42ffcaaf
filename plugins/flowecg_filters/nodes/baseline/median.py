"""The node `baseline.median`."""

from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter
from flowecg_filters.windows import LONGEST_WINDOW_MS, half_width, running_median, trimmed


class MedianBaseline(SlidingFilter, name="baseline.median"):
    """Removes the baseline found by two running medians, one after the other."""

    class Settings(NodeSettings):
        short_ms: float = Field(200.0, gt=0, le=LONGEST_WINDOW_MS)
        """The first window, which leaves out the QRS and the P wave."""
        long_ms: float = Field(600.0, gt=0, le=LONGEST_WINDOW_MS)
        """The second window, which leaves out the T wave."""

    @property
    def reach_s(self) -> float:
        return (self.settings.short_ms + self.settings.long_ms) / 2000

    def prepare(self, fs: float) -> int:
        self._short = half_width(self.settings.short_ms, fs)
        self._long = half_width(self.settings.long_ms, fs)
        return self._short + self._long

    def apply(self, padded: Samples) -> Samples:
        baseline = running_median(running_median(padded, self._short), self._long)
        return trimmed(padded, self.reach) - baseline
