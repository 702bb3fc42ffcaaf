"""The intervals in the Heart Rate Measurement characteristic of the Bluetooth SIG."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from .radio import Service

HEART_RATE = Service("the Heart Rate service", "00002a37-0000-1000-8000-00805f9b34fb")
_WIDE_RATE, _CONTACT_BITS, _HAS_ENERGY, _HAS_INTERVALS = 0x01, 0x06, 0x08, 0x10
_NO_CONTACT = 0x04
_MS_PER_TICK = 1000 / 1024
_NO_INTERVAL = (0, 0xFFFF)
_REMEMBERED = 10
_CONFIRMATION_S = 1.5
_BURST_MS = 200.0
_LATE_PERIODS = 1.6
_SURELY_LOST_MS = 1500.0
_SHORTEST_LOSS_MS = 250.0

Beat = tuple[float, float]
"""Its time, and the interval before it or NaN, both in ms."""


class Measurement(NamedTuple):
    intervals_ms: list[float]
    is_sound: bool = True
    """False without skin contact, and if the packet is damaged."""


def measurement_in(data: bytes) -> Measurement:
    flags = data[0] if data else 0
    first = 2 + bool(flags & _WIDE_RATE) + 2 * bool(flags & _HAS_ENERGY)
    listed = data[first:] if flags & _HAS_INTERVALS else b""
    ticks = [int.from_bytes(listed[at : at + 2], "little") for at in range(0, len(listed), 2)]
    is_damaged = len(data) < first or len(listed) % 2 or set(ticks) & set(_NO_INTERVAL)
    if is_damaged or flags & _CONTACT_BITS == _NO_CONTACT:
        return Measurement([], is_sound=False)
    return Measurement([each * _MS_PER_TICK for each in ticks])


class _Held(NamedTuple):
    intervals_ms: list[float]
    arrived_s: float
    lag_ms: float
    missed: float
    """How many more packets would have come, at the usual pace, since the holding began."""


class BeatClock:
    """Beats on the strap's own time, which is the sum of its intervals.

    Packets have no number and no time, so a loss shows only in their arrival. The lag of a packet
    is its arrival less the time of its last beat. A delay is made up by the next packets, and a
    loss is not, so after a late packet a few are held until that is known.
    """

    def __init__(self) -> None:
        self._time_ms = self._summed_ms = 0.0
        self._arrived_ms: float | None = None
        self._periods_ms: deque[float] = deque(maxlen=_REMEMBERED)
        self._lags_ms: deque[float] = deque(maxlen=_REMEMBERED)
        self._held: list[_Held] = []
        self._missed: float | None = None
        self._is_broken = False

    def interrupt(self) -> list[Beat]:
        """Intervals are lost here for certain."""
        beats = self.release()
        self._is_broken = bool(self._lags_ms)
        return beats

    def push(self, arrived_s: float, measurement: Measurement) -> list[Beat]:
        beats = self._note_arrival(arrived_s * 1000)
        if not measurement.is_sound:
            return beats + self.interrupt()
        if not measurement.intervals_ms:
            return beats
        self._summed_ms += sum(measurement.intervals_ms)
        lag_ms = arrived_s * 1000 - self._summed_ms
        if not self._lags_ms:
            beats.append((0.0, math.nan))
        self._held.append(_Held(measurement.intervals_ms, arrived_s, lag_ms, self._missed or 0.0))
        is_late = lag_ms - min(self._lags_ms, default=lag_ms) > _SURELY_LOST_MS
        is_doubtful = self._is_broken or is_late or self._missed is not None
        is_settled = arrived_s - self._held[0].arrived_s > _CONFIRMATION_S
        if is_settled or not (is_doubtful and self._lags_ms):
            beats += self.release()
        return beats

    def release(self) -> list[Beat]:
        held, self._held = self._held, []
        if not held:
            return []
        beats: list[Beat] = []
        least_lag_ms = min(each.lag_ms for each in held)
        lost_ms = least_lag_ms - min(self._lags_ms, default=least_lag_ms)
        lacks_packet = min(each.missed for each in held) > 0.5 and lost_ms > _SHORTEST_LOSS_MS
        if self._is_broken or lacks_packet or lost_ms > _SURELY_LOST_MS:
            self._time_ms += max(lost_ms, _SHORTEST_LOSS_MS)
            self._lags_ms.clear()
            beats.append((self._time_ms, math.nan))
        for each in held:
            self._lags_ms.append(each.lag_ms)
            for interval_ms in each.intervals_ms:
                self._time_ms += interval_ms
                beats.append((self._time_ms, interval_ms))
        self._missed, self._is_broken = None, False
        return beats

    def _note_arrival(self, arrived_ms: float) -> list[Beat]:
        before_ms, self._arrived_ms = self._arrived_ms, arrived_ms
        if before_ms is None:
            return []
        period_ms = arrived_ms - before_ms
        periods = period_ms / statistics.median(self._periods_ms or [1000.0])
        if period_ms > _BURST_MS:
            self._periods_ms.append(period_ms)
        beats = self.release() if periods > _LATE_PERIODS else []
        if periods > _LATE_PERIODS or self._missed is not None:
            self._missed = (self._missed or 0.0) + periods - 1
        return beats
