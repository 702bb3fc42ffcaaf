"""RR intervals in Garmin's FIT activity files, through fitdecode."""

import warnings
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import InputError, ReadOptions, import_extra

from ..beats.interval_clock import Timestamps, compare_with_clock
from ..beats.intervals import with_gaps
from ..beats.series import BeatSeries, check_count
from ..limits import MAX_FIT_BYTES, check_size

_NO_INTERVAL_S = 65.535
_TICKS_PER_S = 1024
_SHORT_TICKS = 1 << 12  # Most beat times are stored by their last 12 bits.


@dataclass
class _Intervals:
    rr_ms: list[float] = field(default_factory=list)
    stamps_s: list[float] = field(default_factory=list)

    def add(self, rr_ms: float, stamp_s: float) -> None:
        self.rr_ms.append(rr_ms)
        self.stamps_s.append(stamp_s)
        check_count(len(self.rr_ms))


@dataclass
class _Activity:
    logged: _Intervals = field(default_factory=_Intervals)
    """By the watch. They have no time, so each gets that of the last message before it."""
    stored: _Intervals = field(default_factory=_Intervals)
    """By the strap, as in swimming. Each gets the time of the beat that starts it."""
    now_s: float = np.nan
    ticks: int | None = None
    """The strap's clock at the last beat."""
    tick_0_s: float = np.nan

    @property
    def intervals(self) -> _Intervals:
        return max(self.logged, self.stored, key=lambda each: len(each.rr_ms))

    def take(self, message: Any) -> None:
        time = message.get_value("timestamp", fallback=None)
        if message.name == "hrv":
            for seconds in _listed(message.get_value("time", fallback=None)):
                if isinstance(seconds, float) and 0 < seconds < _NO_INTERVAL_S:
                    self.logged.add(round(seconds * 1000), self.now_s)
        elif message.name == "hr":
            self._take_beats(message, time)
        elif message.name in ("record", "event") and isinstance(time, datetime):
            self.now_s = time.timestamp()

    def _take_beats(self, message: Any, time: Any) -> None:
        # fitdecode's own sums of the 12-bit times do not start from the full time before them.
        raw = {each.name: _listed(each.raw_value) for each in message.fields if each.field_def}
        whole = [each for each in raw.get("event_timestamp", ()) if each is not None]
        if whole and isinstance(time, datetime):
            fraction_s = message.get_value("fractional_timestamp", fallback=None) or 0.0
            tick_0_s = time.timestamp() + fraction_s - whole[0] / _TICKS_PER_S
            if not abs(tick_0_s - self.tick_0_s) < 1:  # The strap's clock has started anew.
                self.ticks = None
            self.tick_0_s = tick_0_s
        for ticks in whole:
            self._take_beat(ticks)
        packed = bytes(each for each in raw.get("event_timestamp_12", ()) if each is not None)
        rates = [each for each in raw.get("filtered_bpm", ()) if each is not None]
        for place in range(min(len(packed) * 8 // 12, len(rates) or len(packed))):
            if self.ticks is not None:
                last_bits = int.from_bytes(packed, "little") >> 12 * place
                self._take_beat(self.ticks + (last_bits - self.ticks) % _SHORT_TICKS)

    def _take_beat(self, ticks: int) -> None:
        if self.ticks is not None and 0 < ticks - self.ticks < _SHORT_TICKS:
            rr_ms = (ticks - self.ticks) * 1000 / _TICKS_PER_S
            self.stored.add(rr_ms, self.tick_0_s + self.ticks / _TICKS_PER_S)
        self.ticks = ticks


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def read_beats(path: Path, options: ReadOptions) -> BeatSeries:
    found = _activity(path, options).intervals
    if not found.rr_ms:
        raise InputError(
            "this FIT file holds no RR intervals. Turn on the device's HRV logging, and record "
            "with a chest strap."
        )
    rr_ms, stamps_s = np.array(found.rr_ms, np.float64), np.array(found.stamps_s)
    check = compare_with_clock(rr_ms, [Timestamps(np.diff(stamps_s, prepend=np.nan), 1.0)])
    series = with_gaps(rr_ms, np.zeros(len(rr_ms), np.int64), check.lost_ms, options)
    known = stamps_s[np.isfinite(stamps_s)]
    start_time = datetime.fromtimestamp(known[0], UTC) if len(known) else None
    return replace(series, start_time=start_time, details={"format": "FIT", "unit": "ms"})


def _activity(path: Path, options: ReadOptions) -> _Activity:
    fitdecode = import_extra("fitdecode", "fit")
    check_size("a FIT file", path.stat().st_size, MAX_FIT_BYTES)
    activity = _Activity()
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            for frame in fitdecode.FitReader(file, check_crc=fitdecode.CrcCheck.RAISE):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    activity.take(frame)
    except InputError:
        raise
    except Exception as error:  # fitdecode raises many types.
        if not (count := len(activity.intervals.rr_ms)):
            raise InputError("the FIT file is cut off or damaged. Copy it again.") from error
        options.warn(
            f"the FIT file is cut off or damaged ({type(error).__name__}); the "
            f"{count} intervals before that place are read."
        )
    return activity
