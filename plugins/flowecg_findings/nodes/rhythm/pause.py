"""The node `rhythm.pause`."""

from flowecg import Beats, Flags, Quality, Signal, choose_leads
from flowecg_findings.pause_rule import PauseRule
from flowecg_findings.standstill import AHEAD_S


class Pause(PauseRule, name="rhythm.pause"):
    """A stretch without a QRS complex, however long. The value is its length in ms.

    With `signal`, it is flagged while it lasts, and also at a record's start and end. A QRS in any
    readable lead ends it, and a gap is no pause. From beats alone, it is flagged when it has ended.
    """

    lookahead_s = AHEAD_S["signal"]

    class Settings(PauseRule.Settings):
        channel: str | int = "auto"
        """The leads to read, as given to the detector."""

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return super().input_needed_s(port, output, until_s) - self.lookahead_s + AHEAD_S[port]

    def start(
        self,
        beats: Beats,
        signal: Signal | None = None,
        quality: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> None:
        if signal is not None:
            self._chosen = sorted(choose_leads(self, signal.channels, self.settings.channel))
        self.begin(beats, None if signal is None else signal.select(self._chosen))

    def process(
        self,
        beats: Beats,
        signal: Signal | None = None,
        quality: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> Flags:
        leads = None if signal is None else signal.select(self._chosen)
        return self.follow(beats, leads, quality, fibrillation)
