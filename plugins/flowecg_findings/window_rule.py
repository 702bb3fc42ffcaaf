"""The base of the rules that are tested once per window."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Column, FindingRule, Flags, Samples, Tally
from flowecg_findings.windows import WindowFigures, WindowRows

RESTING_LEADS = 6  # With so many, a user expects these rules to run.
_LONGEST_WINDOW_S = 120.0
_COMPARISONS = {">=": np.greater_equal, ">": np.greater, "<": np.less}


class WindowRule(FindingRule):
    """A subclass implements `test`, and calls `flag` for each finding that it names."""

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
        return self.episodes.emit(windows.until, windows.last, earliest_start)

    def flag(
        self,
        finding: str,
        windows: WindowRows,
        holds: Column,
        figures: ArrayLike,
        describe: Callable[[Tally], tuple[float, str]],
    ) -> None:
        """Join the windows in which the rule `holds` into episodes."""
        starts, ends = windows["start"], windows["end"]
        self.episodes.update(finding, starts, ends, holds, figures, describe, windows["sample"])

    def flag_beyond(
        self,
        finding: str,
        windows: WindowRows,
        values: Samples,
        sign: str,
        limit: float | None,
        evidence: str,
        borderline: float = 0.0,
    ) -> None:
        """Flag the `values` that pass a limit, if there is one. `evidence` formats their mean."""
        if limit is None:
            return

        def describe(tally: Tally) -> tuple[float, str]:
            is_near = borderline and abs(round(tally.mean) - limit) <= borderline
            text = f"{evidence.format(tally.mean)} ({sign} {limit:g})"
            return tally.mean, f"{text}, borderline" if is_near else text

        # Tested as printed, so that the evidence never seems to contradict its limit.
        values = np.round(values)
        self.flag(finding, windows, _COMPARISONS[sign](values, limit), values, describe)
