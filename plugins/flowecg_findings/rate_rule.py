"""Decides a slow or a fast rate, for every node that measures one."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from flowecg import Column, FindingKind, FindingRule, Samples, Tally


class RateRule(FindingRule):
    """A subclass measures the rate of each window, and calls `flag_rates`."""

    kinds: Mapping[str, FindingKind] = {
        "bradycardia": FindingKind("bradycardia", unit="bpm", worst="lowest"),
        "tachycardia": FindingKind("tachycardia", unit="bpm", worst="highest"),
    }

    class Settings(FindingRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 50.0
        """A slower rate is `bradycardia`; `null` turns the rule off."""
        tachycardia_bpm: PositiveFloat | None = 100.0
        """A faster rate is `tachycardia`; `null` turns the rule off."""

    def start(self, *first: Any, **named: Any) -> None:
        super().start(*first, **named)
        adult = RateRule.Settings.model_construct()
        limits = (
            ("bradycardia", "<", self.settings.bradycardia_bpm, adult.bradycardia_bpm),
            ("tachycardia", ">", self.settings.tachycardia_bpm, adult.tachycardia_bpm),
        )
        self._limits = {
            finding: (sign, limit_bpm)
            for finding, sign, limit_bpm, adult_bpm in limits
            if limit_bpm and (self.context.is_human or limit_bpm != adult_bpm)
        }
        self.record(rules=list(self._limits))

    def flag_rates(
        self, starts: Column, ends: Column, rates_bpm: Samples, judged: Column | None = None
    ) -> None:
        """Join the windows beyond a limit into episodes. A rate of NaN ends one."""
        # Tested as printed, so that the evidence never seems to contradict its limit.
        rates_bpm = np.rint(rates_bpm)
        for finding, (sign, limit_bpm) in self._limits.items():
            holds = rates_bpm < limit_bpm if sign == "<" else rates_bpm > limit_bpm
            describe = functools.partial(_describe, f"{sign} {limit_bpm:g}")
            self.episodes.update(finding, starts, ends, holds, rates_bpm, describe, judged)


def _describe(limit: str, tally: Tally) -> tuple[float, str]:
    return tally.mean, f"heart rate {tally.mean:.0f} bpm ({limit})"
