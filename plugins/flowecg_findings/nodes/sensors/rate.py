"""The node `sensors.rate`."""

import numpy as np
from pydantic import Field

from flowecg import Flags, Spans
from flowecg_findings.rate_rule import RateRule


class RatedWindows(Spans):
    column_names = ("start", "end", "usable", "heart_rate_bpm")


class WindowRate(RateRule, name="sensors.rate"):
    """Flags `bradycardia` and `tachycardia` from the heart rates of reliable windows."""

    class Settings(RateRule.Settings):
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
        rates_bpm = np.where(counted["usable"], counted["heart_rate_bpm"], np.nan)
        self.flag_rates(counted["start"], counted["end"], rates_bpm)
        return self.episodes.emit(windows.until, windows.last)
