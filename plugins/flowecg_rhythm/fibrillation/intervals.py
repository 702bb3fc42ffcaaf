"""Features of each RR interval that tell atrial fibrillation from other uneven rhythms.

Ectopic beats repeat their coupling intervals, and sinus arrhythmia follows the breath. In
fibrillation, the earlier intervals say little about the next.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Column, Samples, kernel, nan_medians
from flowecg_rhythm.fibrillation.network import Network

WINDOW_S = 5.0
NETWORK = Network("intervals", ((0, 0), (-2, -1), (1, 2), (-5, -1), (1, 5), (-5, 5), (-17, -6)))
HISTORY = 28
"""How many earlier intervals the features of one interval draw on."""
SHORTEST_MS, LONGEST_MS = 200.0, 3000.0
FEWEST = 6
"""How many intervals, or P waves, a verdict needs; 10 s at 45 bpm have so many."""
PACE_INTERVALS = 15
"""How many earlier intervals say whether one is a dropout."""

_FEWEST_FOR_PACE, _MOST_UNSTEADY = 2, 2
_STEADY_WITHIN = 0.12
_RECENT = 16
_LISTED_CHANGES = 6
_LISTED_LABELS = 4
_LONGEST_PATTERN = 4
_USUAL_CHANGE = 0.04
_SMALLEST_CHANGE = 0.01  # About what rounding to 128 Hz does to an interval.
_NO_MATCH = 1.0


def is_plausible(rr_ms: Samples) -> Column:
    return (rr_ms >= SHORTEST_MS) & (rr_ms <= LONGEST_MS)


def lack_beats(rr_ms: Samples) -> Column:
    """For each interval after the first `PACE_INTERVALS`, whether it is a dropout.

    That is a multiple of the usual interval in a steady rhythm. Earlier dropouts leave a rhythm
    steady, since they are multiples too.
    """
    recent_ms = sliding_window_view(rr_ms, PACE_INTERVALS + 1)
    usual_ms = nan_medians(recent_ms[:, :-1], 1, _FEWEST_FOR_PACE)
    is_dropout = recent_ms[:, -1] > 1.5 * usual_ms
    ratios = recent_ms[is_dropout] / usual_ms[is_dropout, None]
    is_off = np.abs(ratios / np.maximum(np.rint(ratios), 1) - 1) > _STEADY_WITHIN
    # A long interval straight after an uneven one is the pause after a premature beat.
    is_dropout[is_dropout] = (is_off.sum(axis=1) <= _MOST_UNSTEADY) & ~is_off[:, -2:].any(axis=1)
    return np.asarray(is_dropout)


def interval_features(rr_ms: Samples, is_ventricular: Samples) -> Samples:
    """A row for each interval after the first `HISTORY`, of which the earliest may be NaN.

    `is_ventricular` is 1 where the interval ends in a ventricular beat. Intervals are compared as
    logarithms, so that a change is relative to the heart rate.
    """
    log_rr = np.log(rr_ms / 800)
    changes = np.diff(log_rr, prepend=np.nan)
    changes[np.isnan(changes)] = 0.0
    count = len(log_rr) - HISTORY
    level, known = np.empty(count), np.empty(count)
    recurrence, predictability = np.empty((2 * _LONGEST_PATTERN, count)), np.empty((6, count))
    _compare_with_earlier(log_rr, level, known, recurrence)
    _predict_changes(changes, predictability)
    listed = (
        (np.arcsinh(changes / _USUAL_CHANGE), _LISTED_CHANGES),
        (is_ventricular == 1, _LISTED_LABELS),
    )
    rows = [
        level,
        np.arcsinh((log_rr[HISTORY:] - level) / _USUAL_CHANGE),
        np.log(known),
        *(values[HISTORY - lag :][:count] for values, lags in listed for lag in range(lags)),
        *np.log(recurrence),
        *np.log(predictability[:3]),
        *predictability[3:],
    ]
    return np.array(rows).T


@kernel
def _compare_with_earlier(
    log_rr: Samples, level: Samples, known: Samples, recurrence: Samples
) -> None:
    """Fills in the recent mean, the number of known intervals, and two rows per pattern length.

    Those hold the distance from the latest 1, 2, 3 or 4 intervals to the nearest earlier run of as
    many, and one more than the number of close runs.
    """
    for column in range(len(level)):
        now, total, seen = column + HISTORY, 0.0, 0
        while seen <= HISTORY and not math.isnan(log_rr[now - seen]):
            total += log_rr[now - seen] if seen < _RECENT else 0.0
            seen += 1
        level[column], known[column] = total / min(seen, _RECENT), seen
        for back in range(_LONGEST_PATTERN):
            recurrence[2 * back, column] = _NO_MATCH + _SMALLEST_CHANGE
            recurrence[2 * back + 1, column] = 1.0
        for lag in range(1, HISTORY + 2 - _LONGEST_PATTERN):
            distance = 0.0
            for back in range(min(_LONGEST_PATTERN, seen - lag)):
                distance = max(distance, abs(log_rr[now - back - lag] - log_rr[now - back]))
                nearest = min(recurrence[2 * back, column], distance + _SMALLEST_CHANGE)
                recurrence[2 * back, column] = nearest
                recurrence[2 * back + 1, column] += distance < _USUAL_CHANGE


@kernel
def _predict_changes(changes: Samples, rows: Samples) -> None:
    """Fills in six rows about the recent changes.

    They are the energy, the mean size, the share that no sinusoid explains, and the
    autocorrelation at lags 1 to 3.
    """
    floor = _RECENT * _SMALLEST_CHANGE**2
    for column in range(rows.shape[1]):
        energy, energy1, energy2, energy3 = floor, floor, floor, floor
        size = product1 = product2 = product3 = product12 = 0.0
        for index in range(column + HISTORY + 1 - _RECENT, column + HISTORY + 1):
            now, lag1 = changes[index], changes[index - 1]
            lag2, lag3 = changes[index - 2], changes[index - 3]
            size += abs(now)
            energy, energy1 = energy + now * now, energy1 + lag1 * lag1
            energy2, energy3 = energy2 + lag2 * lag2, energy3 + lag3 * lag3
            product1, product2 = product1 + now * lag1, product2 + now * lag2
            product3, product12 = product3 + now * lag3, product12 + lag1 * lag2
        # In a sinusoid of any frequency, a value is proportional to the sum of its two neighbours.
        neighbours = energy + energy2 + 2 * product2 - floor
        rows[0, column] = energy
        rows[1, column] = size / _RECENT + _SMALLEST_CHANGE
        rows[2, column] = (neighbours - (product1 + product12) ** 2 / energy1) / energy
        rows[3, column] = product1 / math.sqrt(energy * energy1)
        rows[4, column] = product2 / math.sqrt(energy * energy2)
        rows[5, column] = product3 / math.sqrt(energy * energy3)
