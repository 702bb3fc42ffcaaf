"""The node `rhythm.rate`."""

import math

import numpy as np
from pydantic import Field

from flowecg import Beats, Flags, Quality, Samples, Windower
from flowecg_findings.intervals import ReadIntervals
from flowecg_findings.rate_rule import NEAR_SHARE, RateRule

_PAUSE_RATIO = 2.5
_NORMAL_SHARE, _NORMAL_JOIN_SHARE = 0.3, 1 / 30


class MeanRate(RateRule, name="rhythm.rate"):
    """Episodes of `bradycardia` and `tachycardia`, from the mean interval of each window."""

    class Settings(RateRule.Settings):
        window_s: float = Field(10.0, ge=4, le=120)
        """The rate is that of windows this long. A window needs two intervals."""
        join_s: float = Field(1800.0, ge=0, le=3600)
        """An episode outlasts a rate that is unknown, or within 10% of the limit, for this long.
        A rate 30% from the limit ends it in a thirtieth of that time."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        if output != "alerts":
            return super().input_needed_s(port, output, until_s)
        return Windower.end_s(until_s, self.settings.window_s)

    def start(
        self, beats: Beats, quality: Quality | None = None, fibrillation: Quality | None = None
    ) -> None:
        super().start(beats)
        self._intervals = ReadIntervals(beats, self.settings.window_s)
        self._windows = Windower(beats.fs, self.settings.window_s)

    def process(
        self, beats: Beats, quality: Quality | None = None, fibrillation: Quality | None = None
    ) -> Flags:
        ready = self._intervals.push(beats, quality, fibrillation)
        self._windows.add(ready)
        if self._windows.ready:
            self._judge()
        return self.episodes.emit(ready.until if ready.last else self._windows.until, ready.last)

    def join_s(self, excess: Samples) -> Samples:
        shares = np.interp(
            -np.nan_to_num(excess), [NEAR_SHARE, _NORMAL_SHARE], [1, _NORMAL_JOIN_SHARE]
        )
        return self.settings.join_s * shares

    def _judge(self) -> None:
        batch = self._windows.take_all()
        rows = batch.chunks[0].take(batch.chunks[0]["rr_ms"] > 0)
        rr_ms, windows = rows["rr_ms"], len(batch.ends)
        window = np.searchsorted(batch.ends, rows["sample"], "right")
        count, total_ms, doubtful = (
            np.bincount(window, values, windows)[:windows]
            for values in (None, rr_ms, rows["is_doubtful"])
        )
        # One pause among shorter intervals is a finding of its own, and no slow rate.
        longest_ms = np.zeros(windows + 1)
        np.maximum.at(longest_ms, window, rr_ms)
        others_ms = total_ms - longest_ms[:-1]
        has_pause = (count > 2) & (longest_ms[:-1] * (count - 1) > _PAUSE_RATIO * others_ms)
        total_ms = np.where(count < 2, math.nan, np.where(has_pause, others_ms, total_ms))
        rates_bpm = 60_000 * (count - has_pause) / total_ms
        self.flag_rates(batch.starts, batch.ends, rates_bpm, is_doubtful=2 * doubtful > count)
