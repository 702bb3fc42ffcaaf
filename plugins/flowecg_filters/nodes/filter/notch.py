"""The node `filter.notch`."""

from pydantic import Field

from flowecg import Samples
from flowecg_filters.hum import HOP_S, steady_phasors
from flowecg_filters.hum_filter import LOWEST_TONE_HZ, HumFilter, HumSettings


class Notch(HumFilter, name="filter.notch"):
    """Removes a narrow band at a known mains frequency and its harmonics, with zero phase."""

    class Settings(HumSettings):
        mains_hz: float = Field(50.0, ge=LOWEST_TONE_HZ, le=1000)
        """The mains: 60 in the Americas and parts of Asia. If unknown, use the adaptive notch."""
        width_hz: float = Field(2.0, ge=0.1, le=5)
        """The approximate width of the notch at −6 dB."""

    def design(self) -> tuple[tuple[float, ...], int, int]:
        half = round(1 / (self.settings.width_hz * HOP_S)) - 1
        return (self.settings.mains_hz,), self.settings.harmonics, half

    def estimate(self, values: Samples, half: int) -> Samples:
        tones = self.tones[0]
        return tones.rebuild(steady_phasors(tones.measure(values), tones.turns, half))
