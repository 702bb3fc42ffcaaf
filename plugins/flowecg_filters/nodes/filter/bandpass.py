"""The node `filter.bandpass`."""

from typing import Self

from pydantic import Field, model_validator

from flowecg_filters.band_filter import HIGHEST_HZ, LOWEST_HZ, BandFilter, EdgeSettings


class Bandpass(BandFilter, name="filter.bandpass"):
    """Keeps what lies between two cutoffs, with zero phase."""

    class Settings(EdgeSettings):
        low_hz: float = Field(0.5, ge=LOWEST_HZ, le=HIGHEST_HZ)
        """Lower cutoff frequency, where the gain is −6 dB."""
        high_hz: float = Field(40.0, ge=LOWEST_HZ, le=HIGHEST_HZ)
        """Upper cutoff frequency, where the gain is −6 dB."""

        @model_validator(mode="after")
        def _check_order(self) -> Self:
            if self.low_hz >= self.high_hz:
                raise ValueError(
                    f"low_hz ({self.low_hz:g}) must be below high_hz ({self.high_hz:g})"
                )
            return self

    def edges_hz(self) -> tuple[float, float, float | None]:
        return self.settings.low_hz, self.settings.high_hz, self.settings.transition_hz
