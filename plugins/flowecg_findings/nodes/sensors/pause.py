"""The node `sensors.pause`."""

import math

from pydantic import Field

from flowecg import Beats, Flags, Quality, Signal, overlaps
from flowecg_findings.pause_rule import PauseRule
from flowecg_findings.standstill import AHEAD_S, Bound, Silence


class SensorPause(PauseRule, name="sensors.pause"):
    """Flags a `pause`: a long interval with no QRS and no noise, soon after a reliable window.

    The pause makes its own window unreliable, so it is tested on the cleaned signal.
    """

    lookahead_s = AHEAD_S["signal"]
    may_be_flat = True  # A stuck sensor arrives as a gap.

    class Settings(PauseRule.Settings):
        longest_s: float = Field(15.0, ge=1, le=600)
        """A longer silence cannot be told from an empty chair, and is left to `sensors.contact`."""
        reliable_within_s: float = Field(15.0, ge=0, le=600)
        """A reliable window must have ended at most this long before the pause begins."""

    def start(self, beats: Beats, signal: Signal, windows: Quality) -> None:
        self.begin(beats, signal.select([0]))
        self._reliable = windows

    def process(self, beats: Beats, signal: Signal, windows: Quality) -> Flags:
        reliable = windows.take(windows["usable"])
        self._reliable = Quality.concat([self._reliable, reliable])
        flags = self.follow(beats, signal.select([0]), reliable)
        kept_s = self.settings.longest_s + self.settings.reliable_within_s
        self._reliable = self._reliable.between(flags.alerts.until - kept_s * signal.fs, math.inf)
        return flags

    def report(self, silence: Silence) -> None:
        """Only the beat that ends a silence shows that the chair was not empty."""
        fs, start = self._reliable.fs, silence.start
        trusted_until = self._reliable["end"] + self.settings.reliable_within_s * fs
        if (
            silence.after == silence.before == Bound.BEAT
            and silence.end - start <= self.settings.longest_s * fs
            and overlaps(self._reliable["start"], trusted_until, start, start)
        ):
            super().report(silence)
