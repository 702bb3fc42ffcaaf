"""What the RR intervals up to a beat say about it. Here an interval is ln(RR / 0.8 s)."""

import math

import numpy as np

from flowecg import Samples, kernel
from flowecg_rhythm.beats.products import compressed, log_ratio

FEATURES = 27
RR, ON_TIME, COUPLING, PAUSE, COMPENSATION = range(5)
"""Columns of the features. `ON_TIME` goes from near 0 for a premature beat to 1. The last three
are of the beat before: the interval that it ended, the one that it began, and their mean, which is
0 if the sinus rhythm went on undisturbed."""
RR_TO_MEAN, MAIN = 5, range(10)
"""`MAIN` are the columns that also matter to the beats around."""

_NEAR, _STEPS, _PAST = 8, 32, 48
_SHORTEST_MS, _USUAL_MS, _LONGEST_MS = 150.0, 800.0, 4000.0


class IntervalStream:
    def __init__(self) -> None:
        self._past = np.zeros((3, _PAST + 1))
        """The last known intervals, the last few, and their steps, each in order of size."""
        self._recent = np.full(_PAST + 1, np.nan)
        """The same intervals, the latest first."""
        self._state = np.array([0, np.nan, np.nan, np.nan, 0])

    def describe(self, rr_ms: Samples) -> Samples:
        """A row of features for each of the next beats."""
        features = np.empty((len(rr_ms), FEATURES))
        _describe(rr_ms, self._recent, self._past, self._state, features)
        return features


@kernel
def _replace(ordered: Samples, count: int, old: float, new: float) -> None:
    """Put `new` among the first `count` values, in place of `old` or, if that is NaN, the last."""
    place = 0
    while place < count - 1 and ordered[place] != old:
        place += 1
    while place < count - 1 and ordered[place + 1] < new:
        ordered[place] = ordered[place + 1]
        place += 1
    while place > 0 and ordered[place - 1] > new:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = new


@kernel
def _quantile(ordered: Samples, count: int, share: float) -> float:
    return ordered[int((count - 1) * share + 0.5)] if count > 0 else math.nan


@kernel(read_only=["rr_ms"])
def _describe(rr_ms: Samples, recent: Samples, past: Samples, state: Samples, out: Samples) -> None:
    many, near, steps = past[0], past[1], past[2]
    known, earlier_median, mean, near_mean = int(state[0]), state[1], state[2], state[3]
    smoothness = state[4]
    for beat in range(len(rr_ms)):
        own, previous, earlier = math.nan, recent[0], recent[1]
        near_median = _quantile(near, min(known, _NEAR), 0.5)
        near_longest = _quantile(near, min(known, _NEAR), 1.0)
        large_step = _quantile(steps, min(known - 1, _STEPS), 0.85) + 0.01
        share = min(max(rr_ms[beat], _SHORTEST_MS), _LONGEST_MS) / _USUAL_MS
        if rr_ms[beat] > 0:
            own, known = math.log(share), min(known + 1, _PAST)
            for age in range(_PAST, 0, -1):
                recent[age] = recent[age - 1]
            recent[0] = own
            _replace(many, known, recent[_PAST], own)
            _replace(near, min(known, _NEAR), recent[_NEAR], own)
            if known > 1:
                oldest = abs(recent[_STEPS] - recent[_STEPS + 1])
                _replace(steps, min(known - 1, _STEPS), oldest, abs(own - previous))
                mean += (share - mean) / min(known, 16)
                near_mean += (share - near_mean) / min(known, 4)
            else:
                mean = near_mean = share
            if known > 2:
                # Breathing changes the interval gradually; an ectopic beat's steps alternate.
                step, before = own - previous, previous - earlier
                alike = 2 * step * before / (step * step + before * before + 1e-3)
                smoothness += (alike - smoothness) / min(known, 32)
        median = _quantile(many, known, 0.5)
        scatter = _quantile(steps, min(known - 1, _STEPS), 0.5) + 0.01
        compensation = math.log((math.exp(previous) + share) / 2) - earlier_median
        early = own - math.log(near_mean)
        features = (
            own,
            min(max(1 + 8 * (early + 0.03), 0.02), 1.0) if early == early else 1.0,
            compressed(10 * (previous - earlier_median)),
            compressed(10 * (own - earlier_median)),
            compressed(10 * compensation),
            own - math.log(mean),
            compressed(10 * (own - previous)),
            compressed(10 * (own - _quantile(many, known, 0.75))),
            log_ratio(abs(compensation), 1.0, 0.01),
            log_ratio(scatter, 0.04, 0.0),
            compressed(10 * (own - earlier)),
            compressed(10 * (own - near_median)),
            compressed(10 * (own - near_longest)),
            compressed(10 * (own - _quantile(many, known, 0.15))),
            compressed(10 * (own - median)),
            compressed(10 * (own - _quantile(many, known, 0.93))),
            compressed(10 * (previous - median)),
            compressed(10 * (earlier - median)),
            compressed((own - near_median) / scatter),
            compressed((own - previous) / scatter),
            compressed((own - previous) / large_step),
            log_ratio(_quantile(steps, min(known - 1, _STEPS), 0.25), 0.04, 0.25),
            log_ratio(large_step, 0.04, 0.0),
            smoothness,
            median,
            1 / (1 + known),
            0.0 if own == own else 1.0,
        )
        for column in range(FEATURES):
            out[beat, column] = features[column] if features[column] == features[column] else 0.0
        earlier_median = near_median
    state[0], state[1], state[2], state[3] = known, earlier_median, mean, near_mean
    state[4] = smoothness
