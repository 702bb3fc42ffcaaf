"""The rate and the gaps that timestamps show, through rounding, jitter and packets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flowecg import Indices, Samples

WINDOW = 2048
"""Samples on either side of a jump that must confirm it."""
_JITTER_SIGMAS = 4.0
_MAD_TO_SIGMA = 1.4826
_ROUNDS = 3
_LAGS = 16
_LEAST_TICKS = 5
_LONGEST_WRAPPED_SHARE = 0.25
_RESET_TOLERANCES = 8.0
_RESET_STEPS = WINDOW / 8
_EARLY_QUANTILE = 0.1
_FINEST_DECIMALS = 6
_ON_GRID = 0.001


@dataclass(frozen=True)
class Clock:
    """A column of times, in its own unit."""

    step: float
    tolerance: float
    """The largest jump that rounding, jitter or packets explain."""
    uncertainty: float = 0.0
    """Of the step, as a share of it."""


class Steps:
    """The time from each row to the next. A row without a time takes the one before."""

    def __init__(self, wraps: Sequence[float] = (), modulus: float = 0.0) -> None:
        self._wraps = sorted(wraps)
        self._modulus = modulus
        self._previous = np.nan

    def forget(self) -> None:
        self._previous = np.nan

    def __call__(self, times: Samples) -> Samples:
        chain = np.concatenate([[self._previous], times])
        missing = np.isnan(chain)
        if missing.any():
            chain = chain[np.maximum.accumulate(np.where(missing, 0, np.arange(len(chain))))]
        self._previous = chain[-1]
        steps = np.diff(chain)
        if self._modulus:
            return steps % self._modulus
        for period in self._wraps if (steps < 0).any() else ():
            wrapped = steps + period
            steps = np.where(
                (wrapped >= 0) & (wrapped < _LONGEST_WRAPPED_SHARE * period), wrapped, steps
            )
        return steps


def fit_clock(steps: Samples) -> Clock | None:
    """The regular step behind `steps`; None if time does not advance."""
    steps = steps[np.isfinite(steps)]
    step = _first_guess(steps) if len(steps) else 0.0
    resolution = _resolution(steps)
    clock = None
    for _ in range(_ROUNDS):
        ticks = steps[steps > step / 2]
        if not step > 0 or len(ticks) < min(_LEAST_TICKS, len(steps)):
            return None
        tick = float(np.median(ticks))
        jitter = _JITTER_SIGMAS * spread(ticks)
        tolerance = max(tick / 2, jitter, 1.01 * resolution)
        # Packets that jitter as a whole show it only where they meet, half the time backwards.
        early = step - steps[(steps < step - tolerance) & (steps > -_RESET_STEPS * step)]
        if len(early) >= max(_LEAST_TICKS, len(steps) / WINDOW):
            tolerance = max(tolerance, 2 * float(np.median(early)))
        clock = _refined(steps, Clock(step, tolerance))
        if abs(clock.step - step) * WINDOW < step / 10:
            break
        step = clock.step
    return clock if clock and clock.step > 0 else None


def spread(values: Samples) -> float:
    """The standard deviation, unmoved by outliers."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


def lateness(steps: Samples, clock: Clock) -> tuple[Samples, NDArray[np.bool_]]:
    """How late each row is on the regular step, and the rows at which the clock was set back."""
    excess = np.nan_to_num(steps - clock.step, posinf=0.0, neginf=0.0)
    far = max(_RESET_TOLERANCES * clock.tolerance, _RESET_STEPS * clock.step)
    if len(excess) and excess.min() < -far:
        # One wrong timestamp is a jump there and back.
        pair = excess[:-1] + excess[1:]
        stray = np.flatnonzero((np.abs(excess[:-1]) > far) & (np.abs(pair) < far))
        excess[stray], excess[stray + 1] = 0.0, pair[stray]
    resets = excess < -far
    return np.cumsum(np.where(resets, 0.0, excess)), resets


def find_gaps(late: Samples, tolerance: float, window: int = WINDOW) -> tuple[Indices, Samples]:
    """The rows from which time stays later than before, and by how much.

    A late packet is caught up again, and an early one falls back. Only lost time lifts both the
    earliest of the rows to come and the latest of the rows gone by.
    """
    rows = np.flatnonzero(np.diff(late) > tolerance) + 1
    if len(rows):
        earliest = _least_ahead(late, window)
        latest = -_least_ahead(-late[::-1], window)[::-1]
        rise = np.minimum(earliest[rows] - earliest[rows - 1], latest[rows] - latest[rows - 1])
        rows = rows[rise > tolerance]
    bounds = [0, *rows.tolist(), len(late)]
    sizes = [
        _early(late[row : min(after, row + window)]) - _early(late[max(before, row - window) : row])
        for before, row, after in zip(bounds, bounds[1:], bounds[2:], strict=False)
    ]
    return rows, np.array(sizes, np.float64)


def _early(late: Samples) -> float:
    """Transport only ever delays, so the early rows show the true time best."""
    place = int(len(late) * _EARLY_QUANTILE)
    return float(np.partition(late, place)[place])


def _least_ahead(values: Samples, window: int) -> Samples:
    """The minimum of each value and those after it in the window (van Herk's method)."""
    padded = np.full((len(values) // window + 2) * window, np.inf)
    padded[: len(values)] = values
    blocks = padded.reshape(-1, window)
    from_start = np.minimum.accumulate(blocks, axis=1).ravel()
    to_end = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1].ravel()
    return np.minimum(to_end[: len(values)], from_start[window - 1 :][: len(values)])


def _first_guess(steps: Samples) -> float:
    """The usual time per sample from one advance of the clock to the next."""
    times, lag = np.cumsum(np.insert(steps, 0, 0.0)), max(len(steps) // _LAGS, 1)
    crude = max(float(np.quantile(times[lag:] - times[:-lag], 0.25)), 0.0) / lag
    ticks = np.flatnonzero(steps > crude / 2) + 1
    if len(ticks) < 2:
        return crude
    spans, rows = np.diff(times[ticks]), np.diff(ticks)
    ratios = spans / rows
    middle = np.quantile(ratios, 0.5, method="lower")
    usual = np.abs(ratios - middle) <= 0.501 * abs(middle)
    return float(spans[usual].sum() / max(rows[usual].sum(), 1))


def _resolution(steps: Samples) -> float:
    """The last decimal place to which the times are rounded."""
    for decimals in range(_FINEST_DECIMALS + 1):
        scaled = steps * 10.0**decimals
        rounded = np.round(scaled)
        on_grid = np.abs(scaled - rounded) <= _ON_GRID * np.minimum(np.abs(rounded), 10)
        if on_grid.all():
            return 10.0**-decimals
    return 0.0


def _refined(steps: Samples, clock: Clock) -> Clock:
    """One least-squares slope through all the stretches between gaps."""
    steps = np.insert(steps, 0, clock.step)
    late, breaks = lateness(steps, clock)
    breaks[find_gaps(late, clock.tolerance)[0]] = True
    rows = np.flatnonzero(steps > clock.step / 2)
    if len(rows) < len(steps):  # With coarse times, a stretch may start anywhere in its tick.
        rows = rows[(rows > 0) & ~breaks[rows]]
    stretch = np.cumsum(breaks)[rows]
    sizes = np.maximum(np.bincount(stretch), 1)
    x = rows - (np.bincount(stretch, rows) / sizes)[stretch]
    y = late[rows] - (np.bincount(stretch, late[rows]) / sizes)[stretch]
    if not x.any():
        return clock
    slope = float(x @ y / (x @ x))
    scatter = float(np.std(y - slope * x))
    return Clock(clock.step + slope, clock.tolerance, scatter / float(np.ptp(x)) / clock.step)
