"""The node `rhythm.ventricular_tachycardia`."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field, PositiveFloat

from flowecg import Column, FindingKind
from flowecg_rhythm.runs.patterns import Sequence
from flowecg_rhythm.runs.repeating_rule import Repeating, rates_bpm
from flowecg_rhythm.runs.ventricular_rule import VentricularRule

_FINDING = "ventricular_tachycardia"


class VentricularTachycardia(VentricularRule, Repeating, name="rhythm.ventricular_tachycardia"):
    """Five or more V beats in a row at over 100 bpm. The value is their number.

    It reads `signal` and `quality` as `rhythm.ventricular_run` does.
    """

    kinds: Mapping[str, FindingKind] = {
        _FINDING: FindingKind(
            "ventricular tachycardia", rank=15, unit="beats", worst="highest", course="sudden"
        )
    }

    cycle: ClassVar[list[str]] = ["V"]
    gather_s = 1.0

    class Settings(Repeating.Settings):
        min_beats: int = Field(5, ge=2, le=100)
        """The fewest beats of an episode."""
        join_beats: int = Field(2, ge=0, le=100)
        """Episodes with up to so many other beats between them are given as one."""
        rate_bpm: PositiveFloat = 100.0
        """The mean rate of `min_beats` beats must be above this."""

    def named(self, sequence: Sequence, complete: Column) -> dict[str, Column]:
        rate_bpm = rates_bpm(sequence, self.settings.min_beats, self._fs)
        return {_FINDING: complete & (rate_bpm > self.settings.rate_bpm)}
