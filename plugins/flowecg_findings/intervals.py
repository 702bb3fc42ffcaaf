"""The intervals that say something of the heart rate."""

import math

import numpy as np

from flowecg import Beats, Events, Node, Quality, RowQueue, Signal, UnusableSpans, known_until
from flowecg_findings.standstill import Standstills

_DOUBTFUL_NOISE = 0.25


class ReadIntervals:
    """The beats, with an `rr_ms` of NaN where it says nothing of the rate, and `is_doubtful`."""

    def __init__(self, first: Beats, longest_s: float) -> None:
        self._waiting, self._longest_s = RowQueue(first), longest_s
        self._unread, self._noisy = UnusableSpans(), UnusableSpans()

    def push(self, beats: Beats, *told: Quality | None) -> Events:
        """Add the next chunks, and take the beats that all of them cover."""
        given = [each for each in told if each is not None]
        for spans in filter(len, given):
            self._unread.add(spans)
            if "noise" in spans and not spans["noise"].max() < _DOUBTFUL_NOISE:
                self._noisy.add(spans.with_columns({"usable": spans["noise"] < _DOUBTFUL_NOISE}))
        known = known_until(beats, *given)
        ready = self._waiting.push(beats, known)
        ends, rr_ms = ready["sample"], ready["rr_ms"]
        counts = (rr_ms > 0) & (rr_ms <= 1000 * self._longest_s)
        starts = ends - np.where(counts, rr_ms, 0) * (beats.fs / 1000)
        columns = {
            "sample": ends,
            "rr_ms": np.where(counts & ~self._unread.touches(starts, ends), rr_ms, np.nan),
            "is_doubtful": self._noisy.touches(starts, ends)
            | ready.columns.get("is_doubtful", False),
        }
        for recent in (self._unread, self._noisy):
            recent.forget(ready.until - (self._longest_s + 1) * beats.fs)
        return Events(columns, fs=beats.fs, until=ready.until, last=known == math.inf)


class WithoutSmallMarks:
    """The beats but for marks too small for a QRS complex. An unquiet interval is doubtful."""

    def __init__(self, node: Node, beats: Beats, signal: Signal) -> None:
        self._standstills, self._waiting = Standstills(node, signal), RowQueue(beats)
        self._dropped_ms = 0.0

    def push(self, beats: Beats, signal: Signal, *told: Quality | None) -> Beats:
        self._standstills.push(beats, signal, *told)
        marks = self._waiting.push(beats, self._standstills.until)
        kept = np.flatnonzero(self._standstills.is_beat)
        rr_ms = np.concatenate([[self._dropped_ms], marks["rr_ms"], [0]])
        spanned_ms = np.add.reduceat(rr_ms, np.append(0, kept + 2))
        self._dropped_ms = spanned_ms[-1]
        columns = {name: marks[name][kept] for name in ("sample", "time_s")}
        columns |= {"rr_ms": spanned_ms[:-1], "is_doubtful": self._standstills.is_doubtful[kept]}
        return Beats(columns, fs=marks.fs, until=marks.until, last=self._standstills.last)
