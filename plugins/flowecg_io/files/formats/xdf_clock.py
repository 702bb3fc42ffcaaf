"""From the clock of an XDF stream's sender to the recorder's, as the offsets in the file say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowecg import InputError, Samples

# The thresholds are those of pyxdf, so that both find the same resets and the same lines.
_RESET_TIME_S, _RESET_OFFSET_S, _HUBER_S = 5.0, 1.0, 1e-4
_ROUNDS = 30
_MARGIN_S = 7.5  # Offsets are measured every 5 s.
_MOST_RESETS = 1000


class Period(NamedTuple):
    """The time from one reset of the sender's clock to the next, on that clock."""

    first_s: float
    last_s: float
    offset_s: float
    """At `first_s`."""
    slope: float

    def on_recorder(self, times_s: Samples) -> Samples:
        return times_s + self.offset_s + self.slope * (times_s - self.first_s)

    def distance_s(self, times_s: Samples) -> Samples:
        outside_s = np.maximum(self.first_s - times_s, times_s - self.last_s)
        return np.maximum(outside_s - _MARGIN_S, 0.0)


def periods_of(measured: Sequence[float]) -> list[Period]:
    """`measured` holds a time and an offset in turn."""
    pairs = np.reshape(measured, (-1, 2))
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 2:
        return [Period(0.0, 0.0, float(pairs[:, 1].sum()), 0.0)]
    steps = np.diff(pairs, axis=0)
    is_odd = np.abs(steps - np.quantile(steps, 0.5, axis=0, method="nearest"))
    is_reset = (steps[:, 0] < 0) | (is_odd > (_RESET_TIME_S, _RESET_OFFSET_S)).all(axis=1)
    if is_reset.sum() > _MOST_RESETS:
        raise InputError(f"a stream's clock is reset over {_MOST_RESETS:,} times. Record it again.")
    return [_fitted(*part.T) for part in np.split(pairs, np.flatnonzero(is_reset) + 1)]


def _fitted(times_s: Samples, offsets_s: Samples) -> Period:
    """A straight line with Huber's loss, since a busy network gives outliers."""
    elapsed_s, weights = times_s - times_s[0], np.ones(len(times_s))
    for _ in range(_ROUNDS):
        x, y = (each - np.average(each, weights=weights) for each in (elapsed_s, offsets_s))
        slope = float(weights * x @ y / max(weights * x @ x, 1e-300))
        offset_s = float(np.average(offsets_s - slope * elapsed_s, weights=weights))
        weights = 1 / np.maximum(np.abs(y - slope * x), _HUBER_S)
    return Period(float(times_s[0]), float(times_s[-1]), offset_s, slope)


class RecorderClock:
    """Converts a stream's timestamps, which it must be given in their order."""

    def __init__(self, periods: Sequence[Period]) -> None:
        self._periods = list(periods)
        self._previous_s = -np.inf

    def __call__(self, times_s: Samples) -> Samples:
        falls = np.diff(times_s, prepend=self._previous_s) < -_RESET_OFFSET_S
        self._previous_s = times_s[-1] if len(times_s) else self._previous_s
        converted, start = self._periods[0].on_recorder(times_s), 0
        while len(self._periods) > 1:
            now, *later = self._periods[:5]  # Markers may be so rare that they skip some.
            rest = times_s[start:]
            is_later = np.min([each.distance_s(rest) for each in later], 0) < now.distance_s(rest)
            is_later |= falls[start:] & (later[0].first_s < now.last_s)
            if not is_later.any():
                break
            start += int(is_later.argmax())
            falls[start] = False
            del self._periods[0]
            converted[start:] = later[0].on_recorder(times_s[start:])
        return converted
