"""The node `qrs.refractory_fixed`."""

from pydantic import Field

from flowecg_qrs.variants import refractory
from flowecg_qrs.variants.base_node import WithoutBaseline
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import state_of


class RefractoryFixed(WithoutBaseline, name="qrs.refractory_fixed"):
    """Our variant of the fixed periods that Kim, Kim and Park (2013) sketch: an interpretation."""

    class Settings(WithoutBaseline.Settings):
        candidate_fraction: float = Field(0.35, gt=0, lt=1)
        """Candidates are the peaks above this share of R's potential."""
        absolute_fraction: float = Field(0.25, gt=0, le=1)
        """Within this share of the median RR, only the highest peak counts."""
        relative_fraction: float = Field(0.45, gt=0, le=1)
        """Within this share, a peak must also be half as sharp as R."""
        search_back_fraction: float = Field(2.0, ge=1, le=5)
        """With no beat for this multiple of the median RR, half the threshold is enough."""

    decide = staticmethod(refractory.decide_fixed)

    def activity(self) -> Activity:
        return Activity(refractory.potential, flank_depth=refractory.FIXED_DEPTH)

    def initial_state(self) -> Record:
        settings = self.settings
        return state_of(
            height=0,
            sharpness=0,
            weight=1 / settings.smoothing_beats,
            fraction=settings.candidate_fraction,
            absolute=settings.absolute_fraction,
            relative=settings.relative_fraction,
            missed=settings.search_back_fraction,
        )
