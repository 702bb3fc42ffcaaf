"""The node `rhythm.pause`."""

from flowecg import Beats, Flags, InputError, Quality, Signal, pick_channels
from flowecg_findings.pause_rule import PauseRule


class Pause(PauseRule, name="rhythm.pause"):
    """A long interval between two clean beats, however long. The value is its length in ms.

    With `signal`, the stretch between must be quiet: a gap, a flat line, noise or a missed beat
    is no pause. From beats alone, a missed beat cannot be told from one.
    """

    class Settings(PauseRule.Settings):
        channel: str | int = "auto"
        """The lead to read if several arrive. It should be the one that the detector reads."""

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return super().input_needed_s(port, output, until_s) - (port != "signal") * self.lookahead_s

    def start(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> None:
        if signal is not None:
            self._chosen = pick_channels(signal.channels, self.settings.channel)
            if len(self._chosen) != 1:
                raise InputError(f"{self.name} reads one lead. Set channel to a name or an index.")
        self.begin(beats, None if signal is None else signal.select(self._chosen))

    def process(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> Flags:
        return self.follow(beats, None if signal is None else signal.select(self._chosen), quality)
