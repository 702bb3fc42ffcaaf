"""LMS filters that find motion noise. Each gives, per window, the motion over the QRS height."""

import math
from typing import Any, NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel

RATE_HZ = 125.0
"""The filters run near this rate whatever the input's, so that a step always means the same."""

_POWER_MEMORY = 0.99
_HEIGHT_MEMORY = 0.8
_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 0.25, 2.0
_REPEATS_ABOVE = 0.85
_FLAT = 1e-6
_STATE = np.dtype([("weight", np.float64), ("power", np.float64), ("height", np.float64)])
_ERROR, _OUTPUT = range(2)


class WindowSamples(NamedTuple):
    """Windows of one lead near `RATE_HZ`, each with `margin` more values on either side."""

    values: Samples
    """A row per window. Gaps hold the value before them; a row with no signal is NaN."""
    counts: Indices
    """The length of each window."""
    margin: int

    def inner(self, window: int) -> Samples:
        return self.values[window, self.margin :][: self.counts[window]]


def decimated(
    lead: Samples, starts: Indices, ends: Indices, block: int, margin: int
) -> WindowSamples:
    """The means of each `block` samples of the windows from `starts` to `ends`."""
    counts = np.maximum((ends - starts) // block, 1)
    means = np.zeros((len(starts), int(counts.max()) + 2 * margin))
    _block_means(lead, starts - margin * block, block, means)
    if len(broken := np.flatnonzero(~np.isfinite(means).all(axis=1))):
        is_own = np.arange(means.shape[1]) < counts[broken, None] + 2 * margin
        means[broken] = held_over_gaps(np.where(is_own, means[broken], np.nan))
    return WindowSamples(means, counts, margin)


@kernel(read_only=["lead"])
def _block_means(lead: Samples, firsts: Indices, block: int, means: Samples) -> None:
    """Beyond the ends of the lead, its first and last block are repeated."""
    last = len(lead) - block
    for window in range(len(means)):
        start = firsts[window]
        for index in range(means.shape[1]):
            at = start if start < last else last
            at, total = at if at > 0 else 0, 0.0
            for step in range(block if last >= 0 else len(lead)):
                total += lead[np.uint64(at + step)]
            means[window, index] = total / block
            start += block


def held_over_gaps(rows: Samples) -> Samples:
    """Each gap filled with the value before it, or at the start with the first value."""
    is_known = np.isfinite(rows)
    sources = np.where(is_known, np.arange(rows.shape[1]), is_known.argmax(axis=1)[:, None])
    filled = np.take_along_axis(rows, np.maximum.accumulate(sources, axis=1), axis=1)
    return np.where(np.isfinite(filled), filled, np.nan)


@kernel(read_only=["wanted"])
def _plain_lms(
    wanted: Samples, references: Samples, step: float, weights: Samples, output: Samples
) -> None:
    for index in range(len(wanted)):
        for tap in range(len(weights)):
            output[index] += weights[tap] * references[tap, index]
        for tap in range(len(weights)):
            weights[tap] += step * (wanted[index] - output[index]) * references[tap, index]


def plain_level(wanted: Samples, references: Samples, step: float, weights: Samples) -> float:
    """Standard LMS, with a weight per row of `references`: y = w·x, e = d − y, w += step e x.

    Gives the RMS of y over the range of e, and leaves the last `weights` in place.
    """
    output = np.zeros(len(wanted))
    _plain_lms(wanted, np.ascontiguousarray(references), step, weights, output)
    height = float(np.ptp(wanted - output))
    return math.sqrt(np.mean(output**2)) / height if height > 0 else math.nan


def referenced_level(ecg: Samples, references: Samples, step: float) -> float:
    """The level of what sensors such as an accelerometer's axes explain in one window.

    Each reference is scaled to unit variance, and the weights start at zero.
    """
    if not np.ptp(ecg) > _FLAT * abs(ecg.mean()):
        return math.nan
    spread = references.std(axis=1)
    moving = spread > _FLAT * np.abs(references.mean(axis=1))
    scaled = (references - references.mean(axis=1, keepdims=True))[moving] / spread[moving, None]
    return plain_level(ecg - ecg.mean(), scaled, step, np.zeros(len(scaled)))


class NormalisedLms:
    """A one-weight filter that predicts a lead from its own moving average."""

    def __init__(self, rate_hz: float, step: float, threshold: float) -> None:
        self._step, self._threshold = step, threshold
        self._cycles = int(_SHORTEST_CYCLE_S * rate_hz), int(_LONGEST_CYCLE_S * rate_hz)
        self._state = np.array([(1.0, 0.0, 0.0)], _STATE)
        self._recent = np.zeros((2, self._cycles[1]))

    def levels(self, windows: WindowSamples) -> Samples:
        """NaN for a window with no ECG, and 0 if the heartbeat itself explains a high level."""
        counts = windows.counts * ~np.isnan(windows.values[:, 0])
        kept = self._recent.shape[1]
        ends = kept + counts.cumsum()
        traces = np.empty((2, ends[-1]))
        traces[:, :kept] = self._recent
        levels = np.full(len(counts), np.nan)
        _adapt(
            windows.values, counts, windows.margin, self._step, ends, self._state, traces, levels
        )
        self._recent = traces[:, -kept:].copy()
        if len(high := np.flatnonzero(levels > self._threshold)):
            _clear_heartbeats(traces, high, counts, ends, *self._cycles, levels)
        return levels


@kernel(fastmath={"contract"})
def _adapt(
    windows: Samples,
    counts: Indices,
    half: int,
    step: float,
    ends: Indices,
    states: Any,
    traces: Samples,
    levels: Samples,
) -> None:
    """Fills `traces` with the filter's error and output, and `levels`."""
    state = states[0]
    for window in range(len(windows)):
        values, count = windows[window], counts[window]
        if count == 0:
            continue
        mean = total = squares = 0.0
        for index in range(count + 2 * half):
            total = mean if index == 2 * half else total
            mean += values[index]
        mean /= count + 2 * half
        weight, power, lowest, highest = state.weight, state.power, math.inf, -math.inf
        first, share = ends[window] - count, 1 / (2 * half + 1)
        for index in range(count):
            # Unsigned indices spare the test for wrapping around.
            total += values[np.uint64(index + 2 * half)]
            wanted, reference = values[np.uint64(index + half)] - mean, total * share - mean
            total -= values[index]
            output = traces[_OUTPUT, np.uint64(first + index)] = weight * reference
            error = traces[_ERROR, np.uint64(first + index)] = wanted - output
            lowest = error if error < lowest else lowest
            highest = error if error > highest else highest
            squares += output * output
            # Normalised by the power, so that the unit does not matter and no QRS upsets it.
            energy = wanted * wanted + reference * reference
            power = _POWER_MEMORY * power + (1 - _POWER_MEMORY) * energy
            if power > 0:
                weight += step * reference / (power if power > energy else energy) * error
        height = highest - lowest if highest - lowest > _FLAT * abs(mean) else 0.0
        # Remembering the height keeps a pause, which has no QRS, from counting as noise.
        usual = state.height if state.height > 0 else height
        state.height = _HEIGHT_MEMORY * usual + (1 - _HEIGHT_MEMORY) * height
        state.weight, state.power = weight, power
        if height > 0:
            levels[window] = math.sqrt(squares / count) / (height if height > usual else usual)


@kernel(fastmath=True)
def _clear_heartbeats(
    traces: Samples,
    windows: Indices,
    counts: Indices,
    ends: Indices,
    shortest_cycle: int,
    longest_cycle: int,
    levels: Samples,
) -> None:
    """Zeroes a level if the output recurs in step with the QRS, as wide complexes do.

    A cycle too slow to recur within the window is sought in the signal before it too.
    """
    for window in windows:
        count, end = counts[window], ends[window]
        for lag in range(shortest_cycle, longest_cycle):
            first = end - (count - lag if lag < count * 2 // 3 else lag if lag < count else count)
            for trace in range(len(traces)):
                cross = early = late = 0.0
                for index in range(first, end):
                    now, before = (
                        traces[trace, np.uint64(index)],
                        traces[trace, np.uint64(index - lag)],
                    )
                    cross, early, late = cross + now * before, early + before**2, late + now**2
                if cross <= _REPEATS_ABOVE * math.sqrt(early * late):
                    break
                if trace == _OUTPUT:
                    levels[window] = 0.0
