"""Samples kept on their timestamps where the clock strays from one steady rate."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from flowecg import Samples

from .clock import WINDOW, spread

_ALLOWED_SAMPLES = 1.25
_ALLOWED_JITTERS = 1.5
_LEAST_STAMPS = 8
_JITTER_ROWS = 256  # More than a packet holds.


class Scatter(NamedTuple):
    """How timestamps lie around the true times, in samples."""

    first: float = 0.0
    """How late the others are, as a rule, when the first row is taken to be on time."""
    jitter: float = 0.0


def scatter_of(late: Samples, first_gap: int) -> Scatter:
    """From each row's lateness without the gaps; NaN where a row has no time of its own."""
    rows = np.flatnonzero(np.isfinite(late))
    lag = max(min(len(rows) * _JITTER_ROWS // len(late), len(rows) // 2), 1)
    if len(early := rows[rows < first_gap]) < max(_LEAST_STAMPS, 2 * lag):
        early = rows
    if len(early) < 2:
        return Scatter()
    jitter = spread(late[rows[lag:]] - late[rows[:-lag]]) / np.sqrt(2)
    near = early[: 4 * lag]
    slope = np.median((late[near[lag:]] - late[near[:-lag]]) / (near[lag:] - near[:-lag]))
    first = float(np.median(late[near] - slope * near))
    # The mean of all rows is more exact, unless the rate changes.
    middle = np.median(late[early])
    overall = float(np.clip(late[early], middle - 5 * jitter, middle + 5 * jitter).mean())
    return Scatter(overall if abs(overall - first) <= 4 * jitter else first, float(jitter))


def without_drift(
    blocks: Iterable[Samples], jitter: float, fs: float, warn: Callable[[str], None]
) -> Iterator[Samples]:
    """From rows of a lateness in samples and their values, to values that are on time.

    A window that ends too early or late is resampled to the right length. The others, and so
    all of a recording with a steady clock, pass unchanged.
    """
    held = np.empty((0, 0))
    added = change = resampled = 0
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        parts = []
        while len(held) >= WINDOW * 3 // 2:
            change = _change(held[WINDOW // 2 : WINDOW * 3 // 2, 0] - added, jitter)
            parts.append(_resampled(held[:, 1:], WINDOW, change))
            held, added, resampled = held[WINDOW:], added + change, resampled + bool(change)
        if parts:
            yield np.concatenate(parts)
    if len(held):
        yield _resampled(held[:, 1:], len(held), int(change * len(held) / WINDOW))
    if resampled:
        warn(
            f"the timestamps stray from a steady rate, so {resampled * WINDOW / fs:.0f} s of the "
            "signal are resampled to follow them. If they are wrong, give --fs."
        )


def _change(late: Samples, jitter: float) -> int:
    """The samples to add, given the lateness around a window's end."""
    late = late[np.isfinite(late)]
    if len(late) < _LEAST_STAMPS or np.abs(late).max() <= _ALLOWED_SAMPLES:
        return 0
    usual = float(np.median(late))
    is_off = abs(usual) > max(_ALLOWED_SAMPLES, _ALLOWED_JITTERS * jitter)
    return round(min(max(usual, -WINDOW / 2), WINDOW)) if is_off else 0


def _resampled(values: Samples, count: int, change: int) -> Samples:
    """The first `count` rows as `count + change`, by cubic (Catmull-Rom) interpolation."""
    if not change:
        return values[:count]
    fraction, rows = np.modf(np.arange(count + change) * (count / (count + change)))
    a, b, c, d = (values.take(rows.astype(int) + k, axis=0, mode="clip") for k in (-1, 0, 1, 2))
    x = fraction[:, None]
    bend = 2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)
    return np.asarray(b + x / 2 * (c - a + x * bend))
