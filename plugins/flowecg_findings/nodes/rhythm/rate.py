"""The node `rhythm.rate`."""

import math

import numpy as np
from pydantic import Field

from flowecg import Beats, Events, Flags, Quality, RowQueue, UnusableSpans, Windower, known_until
from flowecg_findings.rate_rule import RateRule


class MeanRate(RateRule, name="rhythm.rate"):
    """Episodes of `bradycardia` and `tachycardia`, from the mean interval of each window."""

    class Settings(RateRule.Settings):
        window_s: float = Field(10.0, ge=4, le=120)
        """The rate is that of windows this long. A window needs two intervals."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        if output != "alerts":
            return super().input_needed_s(port, output, until_s)
        return Windower.end_s(until_s, self.settings.window_s)

    def start(self, beats: Beats, quality: Quality | None = None) -> None:
        super().start(beats)
        self._waiting = RowQueue(beats)
        self._unusable = UnusableSpans()
        self._windows = Windower(beats.fs, self.settings.window_s)

    def process(self, beats: Beats, quality: Quality | None = None) -> Flags:
        known = known_until(beats) if quality is None else known_until(beats, quality)
        ready = self._waiting.push(beats, known)
        rr_ms = ready["rr_ms"]
        counts = rr_ms <= 1000 * self.settings.window_s
        if quality is not None:
            self._unusable.add(quality)
            starts = ready["sample"] - np.where(counts, rr_ms, 0) * (beats.fs / 1000)
            counts &= ~self._unusable.touches(starts, ready["sample"])
            self._unusable.forget(ready.until - (self.settings.window_s + 1) * beats.fs)
        columns = {"sample": ready["sample"], "rr_ms": np.where(counts, rr_ms, 0)}
        last = known == math.inf
        self._windows.add(Events(columns, fs=beats.fs, until=ready.until, last=last))
        if self._windows.ready:
            self._judge()
        return self.episodes.emit(ready.until if last else self._windows.until, last)

    def _judge(self) -> None:
        batch = self._windows.take_all()
        (rows,) = batch.chunks
        window = np.searchsorted(batch.ends, rows["sample"], "right")
        count, total_ms = (
            np.bincount(window, values, len(batch.ends))[: len(batch.ends)]
            for values in (rows["rr_ms"] > 0, rows["rr_ms"])
        )
        rates_bpm = 60_000 * count / np.where(count >= 2, total_ms, np.nan)
        self.flag_rates(batch.starts, batch.ends, rates_bpm)
