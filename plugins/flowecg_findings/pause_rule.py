"""Decides a pause, for every node that looks for one."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import PositiveFloat

from flowecg import (
    Beats,
    Column,
    Events,
    FindingKind,
    FindingRule,
    Flags,
    Quality,
    RowQueue,
    Signal,
    SignalBuffer,
    UnusableSpans,
    known_until,
)
from flowecg_findings.standstill import AROUND_BEAT_S, Standstill


def as_beats(samples: Column, rr_ms: Column, like: Events, last: bool | None = None) -> Beats:
    """Beats that are complete as far as `like`. An interval of NaN is no pause."""
    columns = {"sample": samples, "time_s": samples / like.fs, "rr_ms": rr_ms}
    return Beats(columns, fs=like.fs, until=like.until, last=like.last if last is None else last)


class PauseRule(FindingRule):
    """A subclass calls `begin` once, and then `follow` with its beats and what else it has."""

    kinds: Mapping[str, FindingKind] = {
        "pause": FindingKind(
            "pause", rank=30, unit="ms", worst="highest", course="event", hourly_heading="pauses"
        )
    }
    lookahead_s = AROUND_BEAT_S
    may_be_flat = False
    """Whether a constant signal can be a pause. Otherwise it is a dead lead."""

    class Settings(FindingRule.Settings):
        pause_ms: PositiveFloat | None = 2000.0
        """An interval this long or longer is a `pause`; `null` turns the rule off."""

    def begin(self, beats: Beats, lead: Signal | None = None) -> None:
        super().start(beats)
        self._limit_ms = self.settings.pause_ms or math.inf
        self._waiting = RowQueue(beats)
        self._faults = UnusableSpans()
        self._buffer = None if lead is None else SignalBuffer(lead)
        # The last beat, and whether a pause may follow it.
        self._previous, self._may_follow = 0, False
        self._standstill: Standstill | None = None

    def follow(
        self, beats: Beats, lead: Signal | None = None, quality: Quality | None = None
    ) -> Flags:
        known = known_until(beats)
        if lead is not None and self._buffer is not None:
            self._buffer.add(lead)
            known = min(known, known_until(lead) - int(AROUND_BEAT_S * lead.fs))
        if quality is not None:
            self._faults.add(quality.faults())
            known = min(known, known_until(quality))
        ready = self._waiting.push(beats, known)
        if len(ready):
            self._judge(ready)
        self._wait(ready.until, beats.fs)
        earliest = self._previous if self._may_follow else ready.until
        earliest = max(earliest, ready.until - round(self.settings.max_episode_s * beats.fs))
        return self.episodes.emit(ready.until, known == math.inf, earliest)

    def _judge(self, beats: Beats) -> None:
        samples, rr_ms = np.append(self._previous, beats["sample"]), beats["rr_ms"]
        is_clean = beats["label"] != "Q" if "label" in beats else np.full(len(beats), True)
        is_long = np.rint(rr_ms) >= self._limit_ms
        # In a signal, a lone deflection is no beat that a pause may follow, unless it ended one.
        is_in_rhythm = (rr_ms > 0) & ~is_long | (self._buffer is None)
        may_follow = np.append(self._may_follow, is_clean & is_in_rhythm)
        for beat in np.flatnonzero(is_long & is_clean).tolist():
            start, end = samples[beat : beat + 2].tolist()
            if may_follow[beat] and self._is_standstill(start, end):
                may_follow[beat + 1] = True
                value = float(rr_ms[beat])
                evidence = f"RR {value:.0f} ms (>= {self._limit_ms:g})"
                start = max(start, end - round(self.settings.max_episode_s * beats.fs))
                self.episodes.add("pause", start, end, value, evidence, at=end)
        self._previous, self._may_follow = int(samples[-1]), bool(may_follow[-1])
        self._standstill = None

    def _is_standstill(self, start: int, end: int) -> bool:
        if self._faults.touches(start, end):
            return False
        if self._buffer is None:
            return True
        begun = self._standstill if start == self._previous else None
        return (begun or Standstill(self._buffer, start, self.may_be_flat)).is_ended_by(end)

    def _wait(self, until: int, fs: float) -> None:
        """Read on into the interval that has not ended, so that its signal need not be kept."""
        if self._may_follow and len(self._faults) and until > self._previous:
            self._may_follow = not self._faults.touches(self._previous, until - 1)
        self._faults.forget(until)
        if self._buffer is None:
            return
        needed = self._previous if self._may_follow else until
        if self._may_follow and until - self._previous > 2 * fs:
            self._standstill = self._standstill or Standstill(
                self._buffer, self._previous, self.may_be_flat
            )
            self._standstill.read(until)
            needed = self._standstill.read_until
        self._buffer.drop_before(needed - math.ceil(AROUND_BEAT_S * fs))
