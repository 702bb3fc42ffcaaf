"""Decides a pause, for every node that looks for one."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import PositiveFloat

from flowecg import (
    Beats,
    Certainty,
    Column,
    Events,
    FindingKind,
    FindingRule,
    Flags,
    Quality,
    RowQueue,
    Samples,
    Signal,
    known_until,
)
from flowecg_findings.standstill import Bound, Silence, Standstills
from flowecg_findings.unread import READ, SET_ASIDE, Unread

LONGEST_INTERVAL_MS = 30_000.0
"""Without a signal, a longer interval is a recorder's marker or a dropout."""
_LOST_ELECTRODE_S = 10.0
_MULTIPLE_WITHIN = 0.1
_RECENT_INTERVALS = 8
_BESIDE = {
    Bound.DEFLECTION: "beside a deflection that could be a beat",
    Bound.GAP: "beside a dropout",
    Bound.FIBRILLATION: "beside ventricular fibrillation",
}


def as_beats(samples: Column, rr_ms: Column, like: Events) -> Beats:
    """Beats that are complete as far as `like`. An interval of NaN is no pause."""
    columns = {"sample": samples, "time_s": samples / like.fs, "rr_ms": rr_ms}
    return Beats(columns, fs=like.fs, until=like.until, last=like.last)


class PauseRule(FindingRule):
    """A subclass calls `begin` once, and then `follow` with its beats and what else it has."""

    kinds: Mapping[str, FindingKind] = {
        "pause": FindingKind(
            "pause", rank=30, unit="ms", worst="highest", course="event", hourly_heading="pauses"
        )
    }
    may_be_flat = False
    """Whether a constant signal can be a pause. Otherwise it is a dead lead."""
    trusts_intervals = False
    """Whether an earlier node has checked the signal of the intervals that come without one."""
    share_at_end = 1.0
    """A silence that the record's end cuts short is `possible` from this share of the limit."""

    class Settings(FindingRule.Settings):
        pause_ms: PositiveFloat | None = 2000.0
        """An interval this long or longer is a `pause`; `null` turns the rule off."""

    def begin(self, beats: Beats, signal: Signal | None = None) -> None:
        super().start(beats)
        (self._finding,) = self.kinds
        self._fs, self._limit_ms = beats.fs, self.settings.pause_ms or math.inf
        if self.settings.pause_ms:
            self.record(pause_ms=self._limit_ms)  # The report doubts a longer RR that is no pause.
        else:
            self.record(rules=[])
        self._part = round(self.settings.max_episode_s * beats.fs)
        self._waiting, self._recent_ms = RowQueue(beats), np.empty(0)
        self._previous = 0
        self._unread = Unread()
        self._standstills = None
        if signal is not None and self.settings.pause_ms:
            limit = max(math.ceil((self._limit_ms - 0.5) * beats.fs / 1000), 1)
            self._standstills = Standstills(self, signal, limit, self._part, self.may_be_flat)
            self._is_one_lead = len(signal.channels) == 1

    def follow(self, beats: Beats, signal: Signal | None = None, *told: Quality | None) -> Flags:
        """`told` says where the signal cannot be read, and where it is in fibrillation."""
        if signal is None or (standstills := self._standstills) is None:
            return self._follow_intervals(beats, min(self._unread.add(*told), known_until(beats)))
        for silence in standstills.push(beats, signal, *told):
            self.report(silence)
        until, last = standstills.until, standstills.last
        earliest = until if self.episodes.is_open(self._finding) else standstills.start
        return self.episodes.emit(until, last, max(earliest, until - self._part))

    def report(self, silence: Silence) -> None:
        """Open the episode of a silence, give a part of it, or close it."""
        episodes, finding, start, end = self.episodes, self._finding, silence.start, silence.end
        length_ms = (end - start) * 1000 / self._fs
        if round(length_ms) < self.share_at_end * self._limit_ms:
            return
        doubts = self._doubts(silence)
        if round(length_ms) < self._limit_ms:
            doubts.insert(0, "cut short by the end of the record")
        is_interval = silence.after == silence.before == Bound.BEAT
        said = self._said("RR" if is_interval else "no QRS for", length_ms, doubts)
        was_open = episodes.is_open(finding)
        if not was_open:
            episodes.open(finding, max(start, end - self._part), *said, at=end)
        if silence.is_over:
            episodes.close(finding, end, length_ms, *said, at=end)
        elif was_open:
            episodes.cut(finding, end, length_ms, *said)

    def _doubts(self, silence: Silence) -> list[str]:
        is_long = silence.end - silence.start >= _LOST_ELECTRODE_S * self._fs
        is_unended = silence.before == Bound.NONE and (
            is_long or (silence.is_over and self._is_one_lead)
        )
        doubts = {
            "could be a lost electrode": is_unended or silence.is_flat or not silence.after,
            **{text: bound in (silence.after, silence.before) for bound, text in _BESIDE.items()},
            "in or after noise": silence.is_noisy,
            "with small waves that could be beats": silence.small_marks > 0,
        }
        return [text for text, holds in doubts.items() if holds]

    def _said(self, what: str, length_ms: float, doubts: list[str]) -> tuple[str, Certainty]:
        limit = f" (>= {self._limit_ms:g})" if round(length_ms) >= self._limit_ms else ""
        evidence = "; ".join([f"{what} {length_ms:.0f} ms{limit}", *doubts])
        return evidence, "possible" if doubts else "likely"

    def _follow_intervals(self, beats: Beats, known: float) -> Flags:
        ready = self._waiting.push(beats, known)
        if len(ready):
            self._judge_intervals(ready)
        earliest = max(self._previous, ready.until - self._part)
        self._unread.forget(earliest)
        return self.episodes.emit(ready.until, known == math.inf, earliest)

    def _judge_intervals(self, beats: Beats) -> None:
        ends, rr_ms = beats["sample"], np.append(self._recent_ms, beats["rr_ms"])
        starts, held = (
            np.maximum(np.append(self._previous, ends[:-1]), ends - self._part),
            len(rr_ms) - len(ends),
        )
        verdicts = self._unread.within(starts, ends)[:, 0]
        is_pause = (np.rint(rr_ms[held:]) >= self._limit_ms) & (verdicts < SET_ASIDE)
        for beat in np.flatnonzero(is_pause).tolist():
            length_ms, doubts = (
                float(rr_ms[held + beat]),
                ["in noise"] * (verdicts[beat] != READ).item(),
            )
            if not self.trusts_intervals:
                if length_ms > LONGEST_INTERVAL_MS:
                    self.warn(
                        f"an interval of over {LONGEST_INTERVAL_MS / 1000:g} s is taken as a gap "
                        "in the recording, and not as a pause."
                    )
                    continue
                if _may_lack_beats(length_ms, rr_ms[: held + beat][-_RECENT_INTERVALS:]):
                    doubts.append("could be missed beats")
            start, end, said = (
                int(starts[beat]),
                int(ends[beat]),
                self._said("RR", length_ms, doubts),
            )
            self.episodes.add(self._finding, start, end, length_ms, *said, at=end)
        self._previous, self._recent_ms = int(ends[-1]), rr_ms[-_RECENT_INTERVALS:]


def _may_lack_beats(length_ms: float, before_ms: Samples) -> bool:
    """Whether it is about a multiple of the usual interval. From five on, any length is."""
    known_ms = before_ms[before_ms > 0]
    ratio = length_ms / float(np.median(known_ms)) if len(known_ms) else math.inf
    return ratio > 5 or abs(ratio / max(round(ratio), 2) - 1) <= _MULTIPLE_WITHIN
