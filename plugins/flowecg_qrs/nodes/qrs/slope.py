"""The node `qrs.slope`."""

from pydantic import Field

from flowecg_qrs.variants import slope
from flowecg_qrs.variants.base_node import VariantDetector
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import state_of


class Slope(VariantDetector, name="qrs.slope"):
    """Our variant of the slope detector of KR20200055582A, with an adaptive threshold.

    `qrs.slope_published` has the patent's steps alone.
    """

    class Settings(VariantDetector.Settings):
        threshold_fraction: float = Field(0.3, gt=0, lt=1)
        """The threshold, as a share of the recent beats' steepest slope."""
        early_fraction: float = Field(0.6, ge=0, le=1)
        """The same within 360 ms of a beat, where its T wave lies; 0 switches this off."""
        refractory_ms: float = Field(200.0, ge=50, le=1000)
        """Of two crossings closer than this, the steeper counts."""

    decide = staticmethod(slope.decide)

    def activity(self) -> Activity:
        return Activity(slope.steepness)

    def initial_state(self) -> Record:
        settings = self.settings
        return state_of(
            level=0,
            fraction=settings.threshold_fraction,
            early_fraction=max(settings.early_fraction, settings.threshold_fraction),
            refractory_ms=settings.refractory_ms,
        )
