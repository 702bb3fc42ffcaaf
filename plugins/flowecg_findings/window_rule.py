"""The base of the rules that are tested once per window."""

from typing import TypeVar

import numpy as np

from flowecg import Events, FindingRule, Flags, Subject
from flowecg_findings.windows import WindowFigures, WindowRows

ADULT_YEARS = 16
_LONGEST_WINDOW_S = 120.0
Rows = TypeVar("Rows", bound=Events)


class WindowRule(FindingRule):
    """A subclass implements `test`, which gives `episodes` the windows in which its rule holds."""

    def test(self, windows: WindowRows) -> None:
        raise NotImplementedError

    def lookahead_of(self, port: str) -> float:
        return super().lookahead_of(port) + (0.0 if port == "alerts" else _LONGEST_WINDOW_S)

    def start(self, windows: WindowFigures) -> None:
        super().start(windows)
        self._tested_until = 0

    def process(self, windows: WindowFigures) -> Flags:
        if len(windows):
            self.test(WindowRows(windows))
            self._tested_until = int(windows["sample"][-1]) + 1
        earliest_start = max(self._tested_until, windows.until - _LONGEST_WINDOW_S * windows.fs)
        flags = self.episodes.emit(windows.until, windows.last, earliest_start)
        if "waveform" in windows and is_child(self.context.subject):
            return Flags(_by_adult_limits(flags.findings), _by_adult_limits(flags.alerts))
        return flags


def is_child(subject: Subject) -> bool:
    return subject.age_years is not None and subject.age_years < ADULT_YEARS


def _by_adult_limits(rows: Rows) -> Rows:
    evidence = np.strings.add(rows["evidence"], ", by adult limits in a child")
    return rows.with_columns({"evidence": evidence, "certainty": np.full(len(rows), "possible")})
