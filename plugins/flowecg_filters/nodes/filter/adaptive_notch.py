"""The node `filter.adaptive_notch`."""

from typing import Literal

import numpy as np
from pydantic import Field

from flowecg import Samples
from flowecg_filters.hum import HOP_S, Phasors, Tones, tracked_phasors
from flowecg_filters.hum_filter import HumFilter, HumSettings

_MAINS_HZ = (50.0, 60.0)


class AdaptiveNotch(HumFilter, name="filter.adaptive_notch"):
    """Finds 50 or 60 Hz hum, follows its drift and subtracts it; a clean signal stays as it is."""

    class Settings(HumSettings):
        mains_hz: Literal["auto", 50, 60] = "auto"
        """With `auto`, whichever is stronger at each moment."""
        window_s: float = Field(1.2, ge=0.6, le=20)
        """The time over which the hum is taken to change only slowly."""

    def design(self) -> tuple[tuple[float, ...], int, int]:
        settings = self.settings
        mains = _MAINS_HZ if settings.mains_hz == "auto" else (float(settings.mains_hz),)
        return mains, settings.harmonics, round(settings.window_s / 2 / HOP_S)

    def estimate(self, values: Samples, half: int) -> Samples:
        found = [_tracked(tones, values, half) for tones in self.tones]
        strongest = np.argmax([np.abs(phasors).sum(axis=1) for phasors in found], axis=0)
        hums = [
            tones.rebuild(phasors * (strongest == index)[:, None])
            for index, (tones, phasors) in enumerate(zip(self.tones, found, strict=True))
        ]
        return sum(hums[1:], hums[0])


def _tracked(tones: Tones, values: Samples, half: int) -> Phasors:
    by_tone = zip(tones.measure(values).T.copy(), tones.turns, strict=True)
    return np.column_stack([tracked_phasors(phasors, turn, half) for phasors, turn in by_tone])
