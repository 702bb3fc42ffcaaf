"""The node `sensors.rate`."""

import numpy as np
from pydantic import Field

from flowecg import Flags, Samples, Spans
from flowecg_findings.rate_rule import RateRule

_JUST_OVER_S = 1e-6


class RatedWindows(Spans):
    column_names = ("start", "end", "usable", "heart_rate_bpm")


class WindowRate(RateRule, name="sensors.rate"):
    """Flags `bradycardia` and `tachycardia` from the heart rates of reliable windows."""

    class Settings(RateRule.Settings):
        bridge_s: float = Field(15.0, ge=0, le=600)
        """An episode continues through unreliable windows that last no longer than this."""

    def process(self, windows: RatedWindows) -> Flags:
        rates_bpm = np.where(windows["usable"], windows["heart_rate_bpm"], np.nan)
        self.flag_rates(windows["start"], windows["end"], rates_bpm)
        return self.episodes.emit(windows.until, windows.last)

    def join_s(self, excess: Samples) -> Samples:
        return np.where(np.isnan(excess), self.settings.bridge_s + _JUST_OVER_S, 0)
