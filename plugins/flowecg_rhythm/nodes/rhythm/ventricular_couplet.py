"""The node `rhythm.ventricular_couplet`."""

from collections.abc import Mapping

import numpy as np

from flowecg import FindingKind
from flowecg_rhythm.runs.patterns import BREAK, STOP, UNLABELLED, Sequence, certainty, ends_of
from flowecg_rhythm.runs.ventricular_rule import VentricularRule

_FINDING = "ventricular_couplet"
_OTHER = f"NSFPQ{UNLABELLED}{BREAK}{STOP}"


class VentricularCouplet(VentricularRule, name="rhythm.ventricular_couplet"):
    """Exactly two V beats in a row. Give it the inputs of `rhythm.ventricular_run`."""

    kinds: Mapping[str, FindingKind] = {
        _FINDING: FindingKind(
            "ventricular couplet", rank=60, unit="beats", hourly_heading="V couplets"
        )
    }

    memory = 3

    def read(self, sequence: Sequence) -> None:
        for place in np.flatnonzero(ends_of(sequence.labels, [_OTHER, "V", "V", _OTHER])).tolist():
            first, second, known = sequence.samples[place - 2 : place + 1].tolist()
            evidence = f"2 beats {1000 * (second - first) / self._fs:.0f} ms apart"
            sure = certainty(sum(sequence.percents[place - 2 : place].tolist()) / 2)
            self.episodes.add(_FINDING, first, second, 2.0, evidence, sure, at=known)
