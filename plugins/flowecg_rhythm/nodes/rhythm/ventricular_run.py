"""The node `rhythm.ventricular_run`."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

from flowecg import Column, FindingKind
from flowecg_rhythm.runs.patterns import Sequence, ends_of
from flowecg_rhythm.runs.repeating_rule import Repeating, rates_bpm
from flowecg_rhythm.runs.ventricular_rule import VentricularRule

_RUN, _ESCAPE = "ventricular_run", "ventricular_escape_rhythm"
_TACHYCARDIA_BPM, _SLOWED_BEATS = 100.0, 6


class VentricularRun(VentricularRule, Repeating, name="rhythm.ventricular_run"):
    """Three or more V beats in a row. The value is their number.

    With `signal`, a run goes on through complexes of its own shape that have no beat or another
    label. In unusable `quality`, or with doubtful labels, it is `possible`.
    """

    kinds: Mapping[str, FindingKind] = {
        _RUN: FindingKind(
            "ventricular run",
            rank=20,
            unit="beats",
            worst="highest",
            course="sudden",
            hourly_heading="V runs",
        ),
        _ESCAPE: FindingKind(
            "ventricular escape rhythm", rank=35, unit="beats", worst="highest", course="sudden"
        ),
    }

    cycle: ClassVar[list[str]] = ["V"]
    gather_s = 2.0

    class Settings(Repeating.Settings):
        escape_bpm: float | None = Field(None, gt=0, le=_TACHYCARDIA_BPM)
        """A slower run is named `ventricular_escape_rhythm`."""

    _was_slow: Column | None = None

    def named(self, sequence: Sequence, complete: Column) -> dict[str, Column]:
        """The first beats name a run. Only a clear change of its rate names it anew."""
        if (limit_bpm := self.settings.escape_bpm) is None:
            return {_RUN: complete}
        rate_bpm = rates_bpm(sequence, self.settings.min_beats, self._fs)
        begins = complete & ~np.roll(complete, 1)
        has_slowed = ends_of(sequence.labels, ["V"] * _SLOWED_BEATS)
        has_slowed &= rates_bpm(sequence, _SLOWED_BEATS, self._fs) < limit_bpm
        is_fast = rate_bpm > _TACHYCARDIA_BPM
        is_slow = np.where(begins, rate_bpm < limit_bpm, has_slowed & ~is_fast)
        decides = begins | is_slow | is_fast
        if self._was_slow is not None:
            is_slow[: self.memory], decides[: self.memory] = self._was_slow, True
        is_slow = is_slow[np.maximum.accumulate(np.arange(len(decides)) * decides)]
        self._was_slow = is_slow[-self.memory :].copy()
        return {_RUN: complete & ~is_slow, _ESCAPE: complete & is_slow}
