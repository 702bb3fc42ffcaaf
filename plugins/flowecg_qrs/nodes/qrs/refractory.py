"""The node `qrs.refractory`."""

from typing import Self

from pydantic import Field, model_validator

from flowecg_qrs.variants import refractory
from flowecg_qrs.variants.base_node import WithoutBaseline
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import state_of


class Refractory(WithoutBaseline, name="qrs.refractory"):
    """Our variant of Kim, Kim and Park (2013), whose adaptive refractory period it keeps.

    Its accuracy comes mostly from our rules. `qrs.refractory_published` has the paper's alone.
    """

    class Settings(WithoutBaseline.Settings):
        candidate_fraction: float = Field(0.2, gt=0, lt=1)
        """Candidates are the peaks above this share of R's potential."""
        period_fraction: float = Field(0.35, gt=0, le=1)
        """The refractory period of a usual beat, as a share of RR."""
        period_gain: float = Field(0.125, ge=0, le=1)
        """The percentage by which the period shortens for each 1% more potential or sharpness."""
        shortest_period_ms: float = Field(200.0, ge=0, le=1400)
        """The period's lower bound. The paper has none."""
        longest_period_ms: float = Field(360.0, ge=50, le=1400)
        """The period's upper bound. The paper has none."""
        doubt_small_peaks: bool = True
        """Take a small candidate only where the rhythm needs it. The paper takes them all."""

        @model_validator(mode="after")
        def _check_order(self) -> Self:
            if self.shortest_period_ms > self.longest_period_ms:
                raise ValueError("shortest_period_ms must not exceed longest_period_ms")
            return self

    decide = staticmethod(refractory.decide)

    def activity(self) -> Activity:
        return Activity(refractory.potential, flank_depth=refractory.HALF_HEIGHT)

    def initial_state(self) -> Record:
        settings = self.settings
        return state_of(
            height=0,
            sharpness=0,
            period_ms=0,
            weight=1 / settings.smoothing_beats,
            fraction=settings.candidate_fraction,
            rr_share=settings.period_fraction,
            gain=settings.period_gain,
            shortest_ms=settings.shortest_period_ms,
            longest_ms=settings.longest_period_ms,
            doubt=settings.doubt_small_peaks,
        )
