"""Decides a slow or a fast rate, for every node that measures one."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveFloat

from flowecg import Certainty, Column, FindingKind, FindingRule, Samples, Tally

NEAR_SHARE = 0.1
"""A rate this close to its limit hovers at it."""


class RateRule(FindingRule):
    """A subclass measures the rate of each window, and calls `flag_rates`."""

    kinds: Mapping[str, FindingKind] = {
        "bradycardia": FindingKind("bradycardia", rank=56, unit="bpm", worst="lowest"),
        "tachycardia": FindingKind("tachycardia", rank=56, unit="bpm", worst="highest"),
    }
    """The slow finding, and then the fast one."""

    class Settings(FindingRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 50.0
        """A slower rate is `bradycardia`; `null` turns the rule off."""
        tachycardia_bpm: PositiveFloat | None = 100.0
        """A faster rate is `tachycardia`; `null` turns the rule off."""

    def start(self, *first: Any, **named: Any) -> None:
        super().start(*first, **named)
        adult, (slow, fast) = self.Settings.model_construct(), self.kinds
        limits = (
            (slow, -1, self.settings.bradycardia_bpm, adult.bradycardia_bpm),
            (fast, 1, self.settings.tachycardia_bpm, adult.tachycardia_bpm),
        )
        self.limits = {
            finding: (sign, limit_bpm)
            for finding, sign, limit_bpm, adult_bpm in limits
            if limit_bpm and (self.context.is_human or limit_bpm != adult_bpm)
        }
        self.record(rules=list(self.limits))

    def excess(self, finding: str, rates_bpm: Samples) -> Samples:
        """How far each rate lies beyond the limit, as a share of it."""
        sign, limit_bpm = self.limits[finding]
        # Tested as printed, so that the evidence never seems to contradict its limit.
        return sign * (np.rint(rates_bpm) - limit_bpm) / limit_bpm

    def join_s(self, excess: Samples) -> ArrayLike:
        """For each window: for how long an episode may have lapsed by then, and still continue."""
        return 0.0

    def flag_rates(
        self,
        starts: Column,
        ends: Column,
        rates_bpm: Samples,
        judged: Column | None = None,
        is_doubtful: Column | None = None,
    ) -> None:
        """Join the windows beyond either limit into episodes."""
        for finding in self.limits:
            holds = self.excess(finding, rates_bpm) > 0
            self.flag_rate(finding, starts, ends, rates_bpm, holds, judged, is_doubtful)

    def flag_rate(
        self,
        finding: str,
        starts: Column,
        ends: Column,
        rates_bpm: Samples,
        holds: Column,
        judged: Column | None = None,
        is_doubtful: Column | None = None,
    ) -> None:
        """Join the windows that hold. One beyond the limit and not doubtful makes it `likely`."""
        excess = self.excess(finding, rates_bpm)
        is_sure = (excess > 0) & (True if is_doubtful is None else ~is_doubtful)
        figures = np.column_stack([rates_bpm, np.where(excess > 0, rates_bpm, np.nan), is_sure])
        describe, join_s = functools.partial(_describe, *self.limits[finding]), self.join_s(excess)
        self.episodes.update(finding, starts, ends, holds, figures, describe, judged, join_s=join_s)


def _describe(sign: int, limit_bpm: float, tally: Tally) -> tuple[float, str, Certainty]:
    (_, beyond_total_bpm, sure), (_, beyond, _) = tally
    rate_bpm = float(beyond_total_bpm / beyond) if beyond else tally.mean
    relation = "near" if not beyond else ">" if sign > 0 else "<"
    evidence = f"heart rate {rate_bpm:.0f} bpm ({relation} {limit_bpm:g})"
    return rate_bpm, evidence, "likely" if sure else "possible"
