"""Finds steep complexes that repeat, by rule, as a check on what a detector made of them."""

import numpy as np

from flowecg import Indices, Samples, kernel

SLOPE_S = 0.008
STEEP_SHARE = 0.6
APART_S = 0.03
"""Slopes of this share of the window's steepest, and no further apart, make one complex."""
BEFORE_S, AFTER_S = 0.032, 0.048
LONGEST_RISE_S = 0.022
"""A complex's swing over its steepest slope. That of a P wave is 0.03 s or more."""
MOST_SHIFT = 0.5
"""A complex returns to its baseline, to within this share of its swing; a step does not."""
MOST_UNEVENNESS = 0.15
FEWEST = 4


def complex_rates_bpm(lead: Samples, fs: float, starts: Indices, ends: Indices) -> Samples:
    """The rate of each window's complexes; 0 unless they are narrow, regular and stand out."""
    rates_bpm = np.zeros(len(starts))
    _count(lead, fs, starts, ends, rates_bpm)
    return rates_bpm


@kernel(read_only=["lead"])
def _count(lead: Samples, fs: float, starts: Indices, ends: Indices, rates_bpm: Samples) -> None:
    lag, before, after = max(int(SLOPE_S * fs + 0.5), 1), int(BEFORE_S * fs), int(AFTER_S * fs)
    for window in range(len(starts)):
        start, end, steepest = starts[window] + before + lag, ends[window] - after, 0.0
        for at in range(start, end):
            slope = abs(lead[np.uint64(at)] - lead[np.uint64(at - lag)])
            steepest = slope if slope > steepest else steepest
        count = first = last = interval = unevenness = 0
        swings = shifts = slopes = 0.0
        steep_at = -np.inf
        for at in range(start, end):
            if not abs(lead[np.uint64(at)] - lead[np.uint64(at - lag)]) > STEEP_SHARE * steepest:
                continue
            is_new, steep_at = at - steep_at > APART_S * fs, at
            if not is_new:
                continue
            high, low, slope = -np.inf, np.inf, 0.0
            for near in range(at - before, at + after):
                high, low = max(high, lead[near]), min(low, lead[near])
                slope = max(slope, abs(lead[near] - lead[near - lag]))
            swings, slopes = swings + high - low, slopes + slope
            shifts += abs(lead[at + after] - lead[at - before])
            unevenness += abs(at - last - interval) * (count > 1)
            first, last, interval, count = first if count else at, at, at - last, count + 1
        is_regular = count >= FEWEST and unevenness < MOST_UNEVENNESS * (last - first)
        is_narrow = swings * lag < LONGEST_RISE_S * fs * slopes and shifts < MOST_SHIFT * swings
        if is_regular and is_narrow and last - first > (end - start) / 2:
            rates_bpm[window] = 60 * fs * (count - 1) / (last - first)
