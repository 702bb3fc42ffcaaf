"""The beats that a file lists, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from flowecg import Annotation, Beats, Column, Indices, InputError, Samples

from ..limits import MAX_GAP_S, MAX_INTERVALS

_SYMBOLS = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "P": "/f", "Q": "Q?"}
CLASS_OF_SYMBOL = {symbol: label for label, symbols in _SYMBOLS.items() for symbol in symbols}
"""The label for each WFDB symbol that marks a beat."""
_LATEST_MS = 1e15


@dataclass(frozen=True)
class BeatSeries:
    times_ms: Samples
    rr_ms: Samples
    """The interval before each beat; NaN at first and across lost time."""
    labels: Column | None = None
    fs: float | None = None
    """The rate at which the file counts samples, if it does."""
    start_time: datetime | None = None
    origin: str = "recording"
    """What time 0 is: the start of the `recording`, a `clock` time, or just the `first beat`."""
    details: Mapping[str, Any] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()

    def facts(self) -> dict[str, Any]:
        return {
            **self.details,
            "intervals": int(np.isfinite(self.rr_ms).sum()),
            "gaps": int(np.isnan(self.rr_ms[1:]).sum()),
            "duration_s": round(float(self.times_ms.max(initial=0)) / 1000, 3),
        }

    def samples(self, fs: float) -> Indices:
        return np.floor(self.times_ms * (fs / 1000) + 0.5).astype(np.int64)

    def take(self, rows: slice | Column) -> Self:
        labels = None if self.labels is None else self.labels[rows]
        return replace(self, times_ms=self.times_ms[rows], rr_ms=self.rr_ms[rows], labels=labels)

    def counted_from(self, origin_ms: float) -> Self:
        start_time = self.start_time and self.start_time + timedelta(milliseconds=origin_ms)
        return replace(self, times_ms=self.times_ms - origin_ms, start_time=start_time)

    def payload(self, fs: float, until: int) -> Beats:
        columns = {"sample": self.samples(fs), "time_s": self.times_ms / 1000, "rr_ms": self.rr_ms}
        labels = {} if self.labels is None else {"label": self.labels}
        return Beats({**columns, **labels}, fs=fs, until=until)


def series_at(times_ms: Samples, labels: Column | None, warn: Callable[[str], None]) -> BeatSeries:
    """Beats at the given times, which must not run backwards."""
    check_count(len(times_ms))
    if not len(times_ms):
        raise InputError("the file lists no beats. Give one that does.")
    if not np.abs(times_ms).max() < _LATEST_MS:
        raise InputError("a beat's time is too large to be true. Correct it, or check the unit.")
    steps_ms = np.diff(times_ms, prepend=np.nan)
    if (steps_ms < 0).any():
        beat = int((steps_ms < 0).argmax()) + 1
        raise InputError(f"beat {beat} lies before beat {beat - 1}. Sort the beats by time.")
    check_gap(float(steps_ms[1:].max(initial=0)))
    series = BeatSeries(times_ms, np.round(steps_ms, 6), labels)
    if repeats := int((steps_ms == 0).sum()):
        warn(f"{repeats} beat(s) are listed twice; each is kept once.")
        return series.take(steps_ms != 0)
    return series


def check_count(count: int) -> None:
    if count > MAX_INTERVALS:
        raise InputError(f"the file has more than {MAX_INTERVALS:,} intervals. Split it.")


def check_gap(longest_ms: float) -> None:
    if not longest_ms <= MAX_GAP_S * 1000:
        raise InputError(
            f"{longest_ms / 1000:.6g} s pass between two beats; a gap may last "
            f"{MAX_GAP_S // 3600} hours. Split the file there, or correct it."
        )
