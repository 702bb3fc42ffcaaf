"""The node `findings.rate`."""

from pydantic import PositiveFloat

from flowecg import RATE_KINDS
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowRows


class Rate(WindowRule, name="findings.rate"):
    """`bradycardia` and `tachycardia`, from the median rate of the usable beats."""

    kinds = RATE_KINDS

    class Settings(WindowRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 50.0
        """A slower rate is `bradycardia`; `null` turns the rule off."""
        tachycardia_bpm: PositiveFloat | None = 100.0
        """A faster rate is `tachycardia`; `null` turns the rule off."""

    def test(self, windows: WindowRows) -> None:
        rate_bpm, evidence = 60_000 / windows["rr_ms"], "heart rate {:.0f} bpm"
        self.flag_beyond(
            "bradycardia", windows, rate_bpm, "<", self.settings.bradycardia_bpm, evidence
        )
        self.flag_beyond(
            "tachycardia", windows, rate_bpm, ">", self.settings.tachycardia_bpm, evidence
        )
