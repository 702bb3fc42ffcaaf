"""The node `rhythm.ventricular_couplet`."""

from collections.abc import Mapping

import numpy as np

from flowecg import Beats, FindingKind, FindingRule, Flags
from flowecg_rhythm.beats.patterns import BREAK, LONGEST_RR_S, LabelStream, ends_of

_LAST_THREE = np.array([-2, -1, 0])


class VentricularCouplet(FindingRule, name="rhythm.ventricular_couplet"):
    """Exactly two V beats in a row."""

    kinds: Mapping[str, FindingKind] = {
        "ventricular_couplet": FindingKind(
            "ventricular couplet", rank=60, unit="beats", hourly_heading="V couplets"
        )
    }

    def start(self, beats: Beats) -> None:
        super().start(beats)
        beats.require("label")
        self._labels = LabelStream(beats.fs, memory=3)

    def process(self, beats: Beats) -> Flags:
        if sequence := self._labels.push(beats):
            other = f"NSFPQ{BREAK}"
            places = np.flatnonzero(ends_of(sequence.labels, [other, "V", "V", other]))
            for first, second, known in sequence.samples[places[:, None] + _LAST_THREE].tolist():
                evidence = f"2 beats {1000 * (second - first) / beats.fs:.0f} ms apart"
                self.episodes.add("ventricular_couplet", first, second, 2.0, evidence, at=known)
        earliest = beats.until - 2 * (LONGEST_RR_S * beats.fs + 1)
        return self.episodes.emit(beats.until, beats.last, earliest)
