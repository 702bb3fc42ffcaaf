"""The node `sensors.pause`."""

import math
import statistics
from collections import deque

import numpy as np
from pydantic import Field

from flowecg import Beats, Flags, Quality, RowQueue, Signal, SignalBuffer, known_until, overlaps
from flowecg_findings.pause_rule import PauseRule, as_beats
from flowecg_findings.standstill import AROUND_BEAT_S

_NOISE_SHARE = 0.2
_RECENT_BEATS = 8


class SensorPause(PauseRule, name="sensors.pause"):
    """Flags a `pause`: a long interval with no QRS and no noise, soon after a reliable window.

    The pause makes its own window unreliable, so it is tested on the cleaned signal.
    """

    may_be_flat = True  # A stuck sensor arrives as a gap.

    class Settings(PauseRule.Settings):
        longest_s: float = Field(15.0, ge=1, le=600)
        """A longer silence cannot be told from an empty chair, and is left to `sensors.contact`."""
        reliable_within_s: float = Field(15.0, ge=0, le=600)
        """A reliable window must have ended at most this long before the pause begins."""

    def start(self, beats: Beats, signal: Signal, windows: Quality) -> None:
        self.begin(as_beats(beats["sample"], beats["rr_ms"], beats), signal.select([0]))
        self._margin = math.ceil(AROUND_BEAT_S * signal.fs)
        self._recent, self._marks, self._reliable = SignalBuffer(signal), RowQueue(beats), windows
        self._slopes: deque[float] = deque(maxlen=_RECENT_BEATS)
        self._last_beat = math.nan

    def process(self, beats: Beats, signal: Signal, windows: Quality) -> Flags:
        settings, fs = self.settings, signal.fs
        self._recent.add(signal)
        self._reliable = Quality.concat([self._reliable, windows.take(windows["usable"])])
        known = min(known_until(windows), known_until(signal) - self._margin)
        marks = self._marks.push(beats, known)
        ends = np.array([at for at in marks["sample"].tolist() if self._is_qrs(at)], np.int64)
        starts = np.append(self._last_beat, ends)[:-1]
        self._last_beat = ends[-1] if len(ends) else self._last_beat

        trusted_until = self._reliable["end"] + settings.reliable_within_s * fs
        scale = (self.context.input_fs or fs) / fs
        counts = overlaps(self._reliable["start"], trusted_until, starts, starts)
        counts &= ends - starts <= settings.longest_s * fs
        counts &= ~self.context.edits.excludes(starts * scale, ends * scale)
        rr_ms = np.where(counts, (ends - starts) * (1000 / fs), np.nan)

        self._recent.drop_before(marks.until - self._margin)
        oldest = marks.until - (settings.longest_s + settings.reliable_within_s) * fs
        self._reliable = self._reliable.between(oldest, math.inf)
        kept = as_beats(ends, rr_ms, marks, last=known == math.inf and beats.last)
        return self.follow(kept, signal.select([0]))

    def _is_qrs(self, mark: int) -> bool:
        """False for a mark on the noise of a pause, which is far flatter than the recent ones."""
        around = self._recent.between(mark - self._margin, mark + self._margin).lead()
        self._slopes.append(float(np.fmax.reduce(np.abs(np.diff(around)), initial=0.0)))
        return self._slopes[-1] >= _NOISE_SHARE * statistics.median(self._slopes)
