"""The node `sensors.rate`."""

import functools

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import RATE_KINDS, FindingRule, Flags, Tally
from flowecg_multisensor.rated_windows import RatedWindows


class RateRule(FindingRule, name="sensors.rate"):
    """Flags `bradycardia` and `tachycardia` from the heart rates of reliable windows."""

    kinds = RATE_KINDS

    class Settings(FindingRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 50.0
        """A slower rate is `bradycardia`; null turns the rule off."""
        tachycardia_bpm: PositiveFloat | None = 100.0
        """A faster rate is `tachycardia`; null turns the rule off."""
        bridge_s: float = Field(15.0, ge=0, le=600)
        """An episode continues through unreliable windows that last no longer than this."""

    def start(self, windows: RatedWindows) -> None:
        super().start(windows)
        self._reliable_until = 0

    def process(self, windows: RatedWindows) -> Flags:
        reliable_ends = np.append(self._reliable_until, windows["end"] * windows["usable"])
        reliable_until = np.maximum.accumulate(reliable_ends)
        self._reliable_until = reliable_until[-1]
        unreliable_s = (windows["end"] - reliable_until[1:]) / windows.fs
        counted = windows.take(windows["usable"] | (unreliable_s > self.settings.bridge_s))
        # Rounded as printed, so that the evidence never seems to contradict its limit.
        rates_bpm = np.where(counted["usable"], counted["heart_rate_bpm"].round(), np.nan)
        for finding, sign, compare, limit_bpm in (
            ("bradycardia", "<", np.less, self.settings.bradycardia_bpm),
            ("tachycardia", ">", np.greater, self.settings.tachycardia_bpm),
        ):
            if limit_bpm is not None:
                holds = compare(rates_bpm, limit_bpm)
                describe = functools.partial(_describe_rate, f"{sign} {limit_bpm:g}")
                starts, ends = counted["start"], counted["end"]
                self.episodes.update(finding, starts, ends, holds, rates_bpm, describe)
        return self.episodes.emit(windows.until, windows.last)


def _describe_rate(limit: str, tally: Tally) -> tuple[float, str]:
    return tally.mean, f"heart rate {tally.mean:.0f} bpm ({limit})"
