"""The node `findings.rate`."""

from flowecg_findings.rate_rule import RateRule
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowRows


class MedianRate(WindowRule, RateRule, name="findings.rate"):
    """`bradycardia` and `tachycardia`, from the median rate of the usable beats."""

    class Settings(RateRule.Settings):
        pass

    def test(self, windows: WindowRows) -> None:
        rates_bpm = 60_000 / windows["rr_ms"]
        self.flag_rates(windows["start"], windows["end"], rates_bpm, windows["sample"])
