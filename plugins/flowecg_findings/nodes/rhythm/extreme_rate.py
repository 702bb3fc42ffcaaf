"""The node `rhythm.extreme_rate`."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat

from flowecg import (
    Alerts,
    Beats,
    Events,
    FindingKind,
    Findings,
    Flags,
    Quality,
    Samples,
    Signal,
    UnusableSpans,
)
from flowecg_findings.intervals import ReadIntervals, WithoutSmallMarks
from flowecg_findings.rate_rule import NEAR_SHARE, RateRule
from flowecg_findings.standstill import AHEAD_S

_LONGEST_INTERVAL_S = 10.0
_READ_SHARE, _BEYOND_SHARE, _NEAR_INTERVALS_SHARE = 0.75, 0.25, 0.5
_MARGIN_SHARE = 0.03
_JOIN_S, _JOIN_HOVERING_S = 10.0, 60.0
_FIBRILLATION_AGE_S = 2.7
"""The verdict on fibrillation comes this much later than the beats, so an earlier one is read."""


class ExtremeRate(RateRule, name="rhythm.extreme_rate"):
    """`extreme_bradycardia` and `extreme_tachycardia`, from the mean rate of the last few beats.

    A mean just short of the limit is `possible`: within 3% of it, or within 10% if a quarter of
    the intervals are beyond it. With `signal`, marks on P waves or noise do not hide a slow rate.
    """

    kinds: Mapping[str, FindingKind] = {
        "extreme_bradycardia": FindingKind(
            "extreme bradycardia", rank=35, unit="bpm", worst="lowest"
        ),
        "extreme_tachycardia": FindingKind(
            "extreme tachycardia", rank=35, unit="bpm", worst="highest"
        ),
    }
    lookahead_s = AHEAD_S["signal"]

    class Settings(RateRule.Settings):
        bradycardia_bpm: PositiveFloat | None = 40.0
        """A slower rate is `extreme_bradycardia`; `null` turns the rule off."""
        tachycardia_bpm: PositiveFloat | None = 140.0
        """A faster rate is `extreme_tachycardia`; `null` turns the rule off."""
        bradycardia_beats: int = Field(5, ge=3, le=100)
        """The slow rate is that of so many beats."""
        tachycardia_beats: int = Field(17, ge=3, le=100)
        """The fast rate is that of so many beats."""

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        ahead_s = AHEAD_S[port] - (_FIBRILLATION_AGE_S if port == "fibrillation" else 0)
        return super().input_needed_s(port, output, until_s) - self.lookahead_s + ahead_s

    def start(
        self,
        beats: Beats,
        signal: Signal | None = None,
        quality: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> None:
        super().start(beats)
        self._small = None if signal is None else WithoutSmallMarks(self, beats, signal)
        self._intervals = ReadIntervals(beats, _LONGEST_INTERVAL_S)
        self._held: list[Events] = []
        beat_counts = self.settings.bradycardia_beats, self.settings.tachycardia_beats
        self._beats = dict(zip(self.kinds, beat_counts, strict=True))
        self._reach = round(max(beat_counts) * _LONGEST_INTERVAL_S * beats.fs)
        self._age = math.ceil(_FIBRILLATION_AGE_S * beats.fs)
        self._fibrillation, self._opened_at = UnusableSpans(), dict[tuple[str, int], int]()

    def process(
        self,
        beats: Beats,
        signal: Signal | None = None,
        quality: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> Flags:
        if fibrillation is not None:
            self._fibrillation.add(fibrillation)
            if fibrillation["usable"].all():  # As nearly always; no rows are quicker to read.
                fibrillation = fibrillation.take(slice(0), until=fibrillation.until + self._age)
            else:
                fibrillation = fibrillation.shifted(self._age)
        if signal is not None and self._small:
            beats = self._small.push(beats, signal, quality, fibrillation)
        ready = self._intervals.push(beats, quality, fibrillation)
        rows = Events.concat([*self._held, ready])
        for finding in self.limits:
            count = self._beats[finding]
            recent = rows.take(slice(-(len(ready) + count - 1), None))
            if len(recent) >= count:
                self._judge(finding, recent, count - 1)
        self._held = [rows.take(slice(-max(self._beats.values()), None))]
        earliest = min([ready.until, *self._held[0]["sample"][:1]])
        earliest = max(earliest, ready.until - self._reach)
        findings, alerts = self.episodes.emit(ready.until, ready.last, earliest)
        return Flags(self._outside_fibrillation(findings, alerts), alerts)

    def join_s(self, excess: Samples) -> Samples:
        return np.where(excess < -NEAR_SHARE, _JOIN_S, _JOIN_HOVERING_S)

    def _outside_fibrillation(self, findings: Findings, alerts: Alerts) -> Findings:
        """An alert that only the first seconds of fibrillation have raised gives no finding."""
        for row in np.flatnonzero(alerts["state"] == "opened") if len(alerts) else ():
            self._opened_at[alerts["finding"][row], alerts["start"][row]] = alerts["sample"][row]
        if len(findings):
            keys = zip(findings["finding"], findings["start"], strict=True)
            opened_at = np.array([self._opened_at.pop(key, -self._age) for key in keys])
            is_brief = findings["end"] - opened_at < self._age
            findings = findings.take(~(is_brief & self._fibrillation.touches(opened_at, opened_at)))
        self._fibrillation.forget(findings.until)
        return findings

    def _judge(self, finding: str, rows: Events, count: int) -> None:
        rr_ms, samples = rows["rr_ms"][1:], rows["sample"]
        each = self.excess(finding, 60_000 / rr_ms)
        is_close = each > -2 * NEAR_SHARE
        if not (self.episodes.is_open(finding) or is_close.any()):
            return
        # Whole microseconds add up alike in any order.
        terms = [
            np.rint(1000 * np.nan_to_num(rr_ms)),
            rr_ms > 0,
            each > 0,
            is_close,
            rows["is_doubtful"][1:],
        ]
        total_us, read, beyond, near, doubtful = sliding_window_view(terms, count, axis=1).sum(
            axis=2
        )
        rates_bpm = 60e6 * read / np.where(read >= _READ_SHARE * count, total_us, np.nan)
        excess = self.excess(finding, rates_bpm)
        is_near = (excess >= -NEAR_SHARE) & (beyond >= _BEYOND_SHARE * count)
        holds = is_near | (excess >= -_MARGIN_SHARE)
        # One long interval among ordinary ones is a pause, and no slow rate.
        holds &= near >= _NEAR_INTERVALS_SHARE * count
        is_doubtful = (read < count) | (doubtful > _BEYOND_SHARE * count) | (2 * beyond < count)
        ends = samples[count:]
        # An episode begins with the first interval that is close to the limit.
        onsets = np.minimum.accumulate(np.where(is_close, samples[:-1], samples[-1])[::-1])[::-1]
        starts = np.clip(onsets[: len(ends)], ends - self._reach, ends)
        self.flag_rate(finding, starts, ends, rates_bpm, holds, ends, is_doubtful)
