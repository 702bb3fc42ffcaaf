"""The base of the rules on the intervals and shape of conducted beats."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from flowecg import Certainty, Column, Flags, Samples, Tally
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowFigures, WindowRows

RESTING_LEADS = 6  # With so many, a user expects these rules to run.
_COMPARISONS = {">=": np.greater_equal, ">": np.greater, "<": np.less}
Said = tuple[float, str, Certainty]


def said(value: float, evidence: str, doubts: Mapping[str, bool]) -> Said:
    """A finding is `possible` if any of the doubts holds, and its evidence then names them."""
    named = [text for text, holds in doubts.items() if holds]
    return value, ", ".join([evidence, *named]), "possible" if named else "likely"


class ShapeRule(WindowRule):
    """A subclass implements `test`, and calls `flag` for each finding that it names."""

    class Settings(WindowRule.Settings):
        join_s: float = Field(300.0, ge=0, le=3600)
        """An episode continues through a shorter lapse, unless the rhythm is paced there."""

    _first = 0
    """The last sample of the first window."""
    _has_looked = False

    def lookahead_of(self, port: str) -> float:
        return super().lookahead_of(port) + (0.0 if port == "alerts" else self.settings.join_s)

    def process(self, windows: WindowFigures) -> Flags:
        if len(windows) and not self._first:
            self._first = int(windows["sample"][0])
        if len(windows) and not self._has_looked:
            rows = WindowRows(windows)
            self._has_looked = bool((self.applies(rows) & self.can_look(rows)).any())
        if windows.last and not self._has_looked:
            self.record(rules=[])
        return super().process(windows)

    def can_look(self, windows: WindowRows) -> Column:
        """The windows that have the measurements which the rule needs."""
        return np.asarray(windows["qrs_ms"] > 0)

    def applies(self, windows: WindowRows) -> Column:
        """The windows in which the rule has a meaning."""
        return windows["conducted"]

    def flag(
        self,
        finding: str,
        windows: WindowRows,
        holds: Column,
        figures: ArrayLike,
        describe: Callable[[Tally], Said],
    ) -> None:
        """Join the windows in which the rule applies and `holds` into episodes."""
        self.episodes.update(
            finding,
            windows["start"],
            windows["end"],
            holds & self.applies(windows),
            figures,
            describe,
            windows["sample"],
            join_s=np.where(windows["paced"], 0, self.settings.join_s),
        )

    def flag_beyond(
        self,
        finding: str,
        windows: WindowRows,
        values: Samples,
        sign: str,
        limit: float | None,
        evidence: str,
        borderline: float,
        doubts: Mapping[str, Column] | None = None,
    ) -> None:
        """Flag the `values` that pass a limit, if there is one. `evidence` formats their mean.

        The finding is `possible` within `borderline` of the limit, if one of the `doubts` holds
        in most of its windows, or if it has one window of a longer record.
        """
        if limit is None:
            return
        doubts = doubts or {}

        def describe(tally: Tally) -> Said:
            is_near = bool(borderline) and abs(round(tally.mean) - limit) <= borderline
            is_later, *are_doubtful = 2 * tally.totals[1:] > tally.counts[1:]
            mostly = dict(zip(doubts, are_doubtful, strict=True))
            mostly["seen in one window"] = is_later and tally.counts[0] == 1
            text = f"{evidence.format(tally.mean)} ({sign} {limit:g})"
            return said(tally.mean, text, {"borderline": is_near, **mostly})

        # Tested as printed, so that the evidence never seems to contradict its limit.
        values = np.round(values)
        figures = np.column_stack([values, windows["sample"] > self._first, *doubts.values()])
        self.flag(finding, windows, _COMPARISONS[sign](values, limit), figures, describe)
