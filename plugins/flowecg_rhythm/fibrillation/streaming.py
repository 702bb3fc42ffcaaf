"""What the nodes keep from one chunk to the next."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Column, Indices, Samples, Signal, kernel
from flowecg_rhythm.fibrillation import p_waves
from flowecg_rhythm.fibrillation.network import window_totals

_MOST_LEADS = 3


def first_leads(signal: Signal) -> Signal:
    return signal.select(range(min(len(signal.channels), _MOST_LEADS)))


class History:
    """Puts the rows that came before in front of new ones. At first they are NaN."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._rows: Samples | None = None

    def prepended(self, rows: Samples) -> Samples:
        if self._rows is None:
            self._rows = np.full((self._length, *rows.shape[1:]), np.nan)
        joined = np.concatenate([self._rows, rows])
        self._rows = joined[len(rows) :].copy()
        return joined


class ContextQueue:
    """Holds each window back until the windows after it, which its verdict needs, have come."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._columns: dict[str, Column] = {}

    def push(self, columns: dict[str, Column], last: bool) -> dict[str, Column]:
        """The windows that can be judged now, with their margins. Beyond the stream lie zeros."""
        held = self._columns or {name: _zeros(self._before, new) for name, new in columns.items()}
        joined = {
            name: np.concatenate([held[name], new, _zeros(self._after if last else 0, new)])
            for name, new in columns.items()
        }
        kept = self._before + self._after
        self._columns = {name: values[-kept:].copy() for name, values in joined.items()}
        if len(joined["start"]) <= kept:
            return {name: _zeros(kept, values) for name, values in joined.items()}
        return joined

    def judged(self, values: Column, offset: int = 0) -> Column:
        """A column without its margins; with `offset`, that of the windows so much later."""
        return values[self._before + offset : len(values) - self._after + offset]


def _zeros(count: int, like: Column) -> Column:
    return np.zeros((count, *like.shape[1:]), like.dtype)


class Hysteresis:
    """A state that begins above a probability, and ends some log odds below it, or at NaN.

    `drops` gives that distance for the windows after the first in turn; its last value stays.
    """

    def __init__(self, probability: float, drops: ArrayLike) -> None:
        self._begin_above = math.log(probability / (1 - probability))
        self._end_below = self._begin_above - np.atleast_1d(np.asarray(drops, np.float64))
        self._age = 0  # In windows; 0 outside an episode.

    def follow(self, log_odds: Samples) -> Column:
        holds = np.empty(len(log_odds), bool)
        self._age = _follow(log_odds, self._begin_above, self._end_below, self._age, holds)
        return holds


@kernel
def _follow(log_odds: Samples, above: float, end_below: Samples, age: int, holds: Column) -> int:
    for window in range(len(holds)):
        if age:
            holds[window] = log_odds[window] >= end_below[min(age, len(end_below)) - 1]
        else:
            holds[window] = log_odds[window] > above
        age = age + 1 if holds[window] else 0
    return age


class RecentSlopes:
    """One lead's slopes before each recent beat, kept in case their P waves must be weighed."""

    def __init__(self) -> None:
        self._rows = np.full((p_waves.HISTORY, p_waves.COLUMNS), np.nan)
        self._windows: Indices = np.empty(0, np.int64)

    def add(self, rows: Samples, windows: Indices) -> None:
        self._rows = np.concatenate([self._rows, rows])
        self._windows = np.append(self._windows, windows)

    def totals(self, first_window: int, needed: Column) -> Samples:
        """The P-wave network's totals from `first_window` on; zero where they are not needed."""
        windows = self._windows - first_window
        beats = np.flatnonzero(np.isin(windows, np.flatnonzero(needed)))
        features = p_waves.p_wave_features(self._rows, beats)
        return window_totals(p_waves.NETWORK.embed(features), windows[beats], len(needed))

    def forget(self, before_window: int) -> None:
        count = np.searchsorted(self._windows, before_window)
        self._rows, self._windows = self._rows[count:].copy(), self._windows[count:].copy()
