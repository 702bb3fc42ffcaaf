"""The node `sensors.pause`."""

import math

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import (
    PAUSE_KINDS,
    Beats,
    FindingRule,
    Flags,
    RowQueue,
    Signal,
    SignalBuffer,
    known_until,
)
from flowecg_multisensor.pauses import QRS_HALF_S, NoiseMarks, is_silent_between
from flowecg_multisensor.rated_windows import RatedWindows


class PauseRule(FindingRule, name="sensors.pause"):
    """Flags a `pause`: a long interval with no QRS and no noise, soon after a reliable window.

    The pause makes its own window unreliable, so it is tested on the cleaned signal.
    """

    kinds = PAUSE_KINDS

    class Settings(FindingRule.Settings):
        pause_ms: PositiveFloat | None = 2000.0
        """An interval this long or longer is a pause; null turns the rule off."""
        longest_s: float = Field(15.0, ge=1, le=600)
        """A longer silence cannot be told from an empty chair, and is left to `sensors.contact`."""
        reliable_within_s: float = Field(15.0, ge=0, le=600)
        """A reliable window must have ended at most this long before the pause begins."""

    lookahead_s = QRS_HALF_S

    def start(self, beats: Beats, signal: Signal, windows: RatedWindows) -> None:
        super().start(beats)
        self._fs = signal.fs
        self._buffer = SignalBuffer(signal)
        self._waiting = RowQueue(beats)
        self._reliable = windows
        self._last_beat = -math.inf
        self._noise = NoiseMarks()

    def process(self, beats: Beats, signal: Signal, windows: RatedWindows) -> Flags:
        settings, margin = self.settings, math.ceil(QRS_HALF_S * self._fs)
        self._buffer.add(signal)
        self._reliable = RatedWindows.concat([self._reliable, windows.take(windows["usable"])])
        ready = self._waiting.push(beats, min(known_until(windows), known_until(signal) - margin))
        kept = [
            at
            for at in ready["sample"].tolist()
            if not self._noise.is_noise(self._buffer.between(at - margin, at + margin).lead())
        ]
        samples = np.append(self._last_beat, kept)
        self._last_beat = samples[-1]
        rr_ms = np.diff(samples) * (1000 / self._fs)
        is_long = (rr_ms >= (settings.pause_ms or math.inf)) & (rr_ms <= 1000 * settings.longest_s)
        for index in np.flatnonzero(is_long):
            start, end = int(samples[index]), int(samples[index + 1])
            if self._is_pause(start, end):
                evidence = f"RR {rr_ms[index]:.0f} ms (>= {settings.pause_ms:g})"
                self.episodes.add("pause", start, end, rr_ms[index], evidence, at=end)

        earliest = int(max(self._last_beat, ready.until - settings.longest_s * self._fs, 0))
        self._buffer.drop_before(earliest - margin)
        self._reliable = self._reliable_between(earliest, math.inf)
        return self.episodes.emit(
            ready.until, known_until(beats, signal, windows) == math.inf, earliest
        )

    def _is_pause(self, start: int, end: int) -> bool:
        is_trusted = len(self._reliable_between(start, start + 1)) > 0
        scale = (self.context.input_fs or self._fs) / self._fs
        if not is_trusted or self.context.edits.excludes(start * scale, end * scale):
            return False
        margin = math.ceil(QRS_HALF_S * self._fs)
        around = self._buffer.between(start - margin, end + margin + 1)
        return is_silent_between(around.lead(), start - around.start, end - around.start, margin)

    def _reliable_between(self, start: float, end: float) -> RatedWindows:
        return self._reliable.between(start - self.settings.reliable_within_s * self._fs, end)
