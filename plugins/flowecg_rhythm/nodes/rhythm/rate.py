"""The node `rhythm.rate`."""

import functools
import math

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import (
    RATE_KINDS,
    Beats,
    Events,
    FindingRule,
    Flags,
    Quality,
    RowQueue,
    Tally,
    UnusableSpans,
    Windower,
    known_until,
)
from flowecg_rhythm.beats.scope import is_human


class Rate(FindingRule, name="rhythm.rate"):
    """Episodes of `bradycardia` and `tachycardia`, from the mean interval of each window.

    A threshold of `null` turns its rule off.
    """

    kinds = RATE_KINDS

    class Settings(FindingRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 50.0
        """A slower rate is `bradycardia`."""
        tachycardia_bpm: PositiveFloat | None = 100.0
        """A faster rate is `tachycardia`."""
        window_s: float = Field(10.0, ge=4, le=120)
        """The rate is that of windows this long. A window needs two intervals."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s

    def start(self, beats: Beats, quality: Quality | None = None) -> None:
        super().start(beats)
        self._waiting = RowQueue(beats)
        self._unusable = UnusableSpans()
        self._windows = Windower(beats.fs, self.settings.window_s)
        limits = {
            "bradycardia": ("<", self.settings.bradycardia_bpm, "bradycardia_bpm"),
            "tachycardia": (">", self.settings.tachycardia_bpm, "tachycardia_bpm"),
        }
        # The default limits are those of a human adult.
        self._limits = {
            finding: (sign, limit)
            for finding, (sign, limit, setting) in limits.items()
            if limit and (is_human(self) or limit != self.Settings.model_fields[setting].default)
        }
        self.record(rules=list(self._limits))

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
        # Judged as printed, so that the evidence never seems to contradict its threshold.
        rate_bpm = np.rint(60_000 * count / np.where(count >= 2, total_ms, np.nan))
        for finding, (sign, limit) in self._limits.items():
            holds = rate_bpm < limit if sign == "<" else rate_bpm > limit
            describe = functools.partial(_describe_rate, f"{sign} {limit:g}")
            self.episodes.update(finding, batch.starts, batch.ends, holds, rate_bpm, describe)


def _describe_rate(limit: str, tally: Tally) -> tuple[float, str]:
    return tally.mean, f"heart rate {tally.mean:.0f} bpm ({limit})"
