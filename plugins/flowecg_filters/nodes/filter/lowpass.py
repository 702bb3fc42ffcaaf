"""The node `filter.lowpass`."""

from pydantic import Field

from flowecg_filters.band_filter import HIGHEST_HZ, LOWEST_HZ, BandFilter, EdgeSettings


class Lowpass(BandFilter, name="filter.lowpass"):
    """Removes what lies above a cutoff, with zero phase."""

    class Settings(EdgeSettings):
        cutoff_hz: float = Field(40.0, ge=LOWEST_HZ, le=HIGHEST_HZ)
        """Cutoff frequency, where the gain is −6 dB."""

    def edges_hz(self) -> tuple[float, float, float | None]:
        return 0.0, self.settings.cutoff_hz, self.settings.transition_hz
