"""The node `qrs.pan_tompkins`."""

from pydantic import Field

from flowecg import NodeRef
from flowecg_qrs.variants import pan_tompkins
from flowecg_qrs.variants.base_node import InBand
from flowecg_qrs.variants.memory import RECENT_BEATS
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import state_of


class PanTompkins(InBand, name="qrs.pan_tompkins"):
    """Our variant of Pan and Tompkins (1985): thresholds on the squared slope of 5 to 15 Hz."""

    class Settings(InBand.Settings):
        window_ms: float = Field(150.0, ge=20, le=400)
        """The moving window that integrates the squared slope."""
        threshold_fraction: float = Field(0.25, gt=0, lt=1)
        """Where the thresholds lie between the noise peaks and the QRS peaks."""
        irregular_factor: float = Field(0.5, gt=0, le=1)
        """Multiplies the thresholds after an irregular interval."""

    decide = staticmethod(pan_tompkins.decide)

    def second_filter(self) -> NodeRef:
        return self.band(*pan_tompkins.BAND_HZ)

    def activity(self) -> Activity:
        return Activity(pan_tompkins.squared_slope, self.settings.window_ms)

    def initial_state(self) -> Record:
        return state_of(
            level=0,
            noise=0,
            band_level=0,
            band_noise=0,
            regular_ms=[0.0] * RECENT_BEATS,
            irregular_run=0,
            fraction=self.settings.threshold_fraction,
            irregular_share=self.settings.irregular_factor,
        )
