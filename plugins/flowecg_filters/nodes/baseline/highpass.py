"""The node `baseline.highpass`."""

import math

from pydantic import Field

from flowecg import NodeSettings
from flowecg_filters.band_filter import LOWEST_HZ, BandFilter


class HighpassBaseline(BandFilter, name="baseline.highpass"):
    """Removes wander with a zero-phase high-pass, which does not bend the ST segment."""

    class Settings(NodeSettings):
        cutoff_hz: float = Field(0.5, ge=LOWEST_HZ, le=5.0)
        """Cutoff frequency, where the gain is −6 dB. Heart rates above 1.5 times it pass whole."""

    def edges_hz(self) -> tuple[float, float, float | None]:
        return self.settings.cutoff_hz, math.inf, None
