"""The base of the rules on a resting ECG."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from flowecg import Column, FindingKind, Flags, Tally
from flowecg_findings.resting.ecg import RestingEcg, RestingFigures, each_window
from flowecg_findings.shape_rule import Said, ShapeRule, said
from flowecg_findings.window_rule import is_child
from flowecg_findings.windows import WindowRows

LIKELY_PROBABILITY = 0.9


def said_by_model(
    value: float, evidence: str, chance: float, doubts: Mapping[str, bool] | None = None
) -> Said:
    """As `said`, with a model's probability. Below `LIKELY_PROBABILITY` it is only `possible`."""
    value, evidence, certainty = said(value, f"{evidence}; probability {chance:.2f}", doubts or {})
    return value, evidence, certainty if chance >= LIKELY_PROBABILITY else "possible"


class RestingRule(ShapeRule):
    """A subclass declares one finding in `kinds`, says what it needs, and implements `judge`."""

    kinds: Mapping[str, FindingKind]
    leads: ClassVar[str] = ""
    """Those that must be readable."""
    reads_shape: ClassVar[bool] = True
    """Whether it takes the conducted beats of an adult."""
    needs_mv: ClassVar[bool] = True
    """Whether, if so, it takes their amplitudes in mV."""

    def judge(self, ecg: RestingEcg) -> Said | None:
        """The value, evidence and certainty, if the finding holds."""
        raise NotImplementedError

    def has_meaning(self, ecg: RestingEcg) -> bool:
        """Whether nothing else, such as a bundle branch block, hides the finding."""
        return True

    def process(self, windows: RestingFigures) -> Flags:  # type: ignore[override]
        return super().process(windows)

    def applies(self, windows: WindowRows) -> Column:
        return np.array([self._applies(ecg) for ecg in each_window(windows)])

    def can_look(self, windows: WindowRows) -> Column:
        return np.array(True)

    def test(self, windows: WindowRows) -> None:
        (finding,) = self.kinds
        for ecg in each_window(windows):
            verdict = self.judge(ecg) if self._applies(ecg) else None
            if verdict and (not self.episodes.is_open(finding) or verdict[2] == "likely"):
                self._verdict = verdict
            self.episodes.update(
                finding,
                np.array([ecg["start"]]),
                np.array([ecg["end"]]),
                np.array([verdict is not None]),
                [ecg["sample"] > self._first],
                self._describe,
                np.array([ecg["sample"]]),
                join_s=self.settings.join_s,
            )

    def _applies(self, ecg: RestingEcg) -> bool:
        has_shape = (
            ecg["conducted"]
            and (ecg["in_mv"] or not self.needs_mv)
            and not is_child(self.context.subject)
        )
        is_read = ecg["end"] > ecg["start"] and not ecg.lacks(self.leads)
        return bool(is_read and (has_shape or not self.reads_shape) and self.has_meaning(ecg))

    def _describe(self, tally: Tally) -> Said:
        """The episode's first window speaks for it, or its last `likely` one."""
        value, evidence, certainty = self._verdict
        if self.reads_shape and tally.counts[0] == tally.totals[0] == 1:
            return value, f"{evidence}, seen in one window", "possible"
        return value, evidence, certainty
