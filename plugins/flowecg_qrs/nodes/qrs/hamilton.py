"""The node `qrs.hamilton`."""

from pydantic import Field

from flowecg import NodeRef
from flowecg_qrs.variants import hamilton
from flowecg_qrs.variants.base_node import InBand
from flowecg_qrs.variants.memory import RECENT_BEATS
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import state_of


class Hamilton(InBand, name="qrs.hamilton"):
    """Our variant of Hamilton (2002): a threshold on the rectified slope of an 8 to 16 Hz band."""

    class Settings(InBand.Settings):
        window_ms: float = Field(80.0, ge=20, le=400)
        """The moving window that averages the rectified slope."""
        threshold_fraction: float = Field(0.3125, gt=0, lt=1)
        """Where the threshold lies between the last eight noise peaks and QRS peaks."""

    decide = staticmethod(hamilton.decide)

    def second_filter(self) -> NodeRef:
        return self.band(*hamilton.BAND_HZ)

    def activity(self) -> Activity:
        return Activity(hamilton.rectified_slope, self.settings.window_ms)

    def initial_state(self) -> Record:
        empty = [0.0] * RECENT_BEATS
        return state_of(heights=empty, noise=empty, fraction=self.settings.threshold_fraction)
