"""The node `filter.highpass`."""

import math

from pydantic import Field

from flowecg_filters.band_filter import HIGHEST_HZ, LOWEST_HZ, BandFilter, EdgeSettings


class Highpass(BandFilter, name="filter.highpass"):
    """Removes what lies below a cutoff, with zero phase."""

    class Settings(EdgeSettings):
        cutoff_hz: float = Field(0.5, ge=LOWEST_HZ, le=HIGHEST_HZ)
        """Cutoff frequency, where the gain is −6 dB."""

    def edges_hz(self) -> tuple[float, float, float | None]:
        return self.settings.cutoff_hz, math.inf, self.settings.transition_hz
