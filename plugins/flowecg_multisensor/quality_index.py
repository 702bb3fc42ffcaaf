"""The quality index QI of a channel, and how far channels agree on their beats."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from flowecg import Indices, Samples, Signal, kernel

INNER_S = 0.05
OUTER_S = 0.2
BEST_QI_A = 2

BeatList = Sequence[int]


@kernel
def _size(data: Samples, channel: int, centre: int, reach: int) -> float:
    """Range times standard deviation of the samples within `reach`."""
    low, high = np.inf, -np.inf
    count = total = squares = 0.0
    for row in range(max(centre - reach, 0), min(centre + reach + 1, len(data))):
        value = data[row, channel] - data[centre, channel]
        if not math.isnan(value):
            low, high = min(low, value), max(high, value)
            count, total, squares = count + 1, total + value, squares + value * value
    return (high - low) * math.sqrt(max(squares / count - (total / count) ** 2, 0.0))


@kernel(read_only=["data"])
def _shape_scores(
    data: Samples, channels: Indices, counts: Indices, beats: Indices, inner: int, outer: int
) -> Samples:
    scores = np.zeros(len(channels))
    first = 0
    for index in range(len(channels)):
        total, lowest = 0.0, np.inf
        for beat in beats[first : first + counts[index]]:
            around = _size(data, channels[index], beat, outer)
            qi_b = _size(data, channels[index], beat, inner) / (2 * around) if around > 0 else 0.0
            total, lowest = total + qi_b, min(lowest, qi_b)
        if counts[index]:
            scores[index] = (total / counts[index] + lowest) / 2
        first += counts[index]
    return scores


def shape_scores(signal: Signal, beats: Mapping[int, BeatList]) -> Samples:
    """(mean QI_B + min QI_B) / 2 of each channel in `beats`, or 0 if it has none.

    QI_B says how far a beat stands out: near 1 for a clean, narrow QRS and near 0.5 for noise.
    """
    channels, counts = np.array([list(beats), list(map(len, beats.values()))], np.int64)
    rows = np.fromiter(itertools.chain(*beats.values()), np.int64) - signal.start
    inner, outer = (max(round(reach_s * signal.fs), 1) for reach_s in (INNER_S, OUTER_S))
    return _shape_scores(signal.data, channels, counts, rows, inner, outer)


def mean_rr(beats: BeatList) -> float:
    return (beats[-1] - beats[0]) / (len(beats) - 1) if len(beats) > 1 else math.nan


def count_fits(count: int, expected: float, tolerance: float, spare_beats: int) -> bool:
    """Whether `count` is within a share of `expected`, or within `spare_beats` of it."""
    return abs(count - expected) <= max(tolerance * expected, spare_beats)


def qi_a(beats: BeatList, length: int, good_rr: float, tolerance: float, spare_beats: int) -> int:
    """2 if the mean RR and the count are near the good ones, 1 if only the RR is, else 0."""
    if not abs(mean_rr(beats) - good_rr) < tolerance * good_rr:
        return 0
    return BEST_QI_A if count_fits(len(beats), length / good_rr, tolerance, spare_beats) else 1


def agreement(channels: Mapping[int, BeatList], count: int, tolerance: float) -> int:
    """The size of the largest group of channels that have the same `count` beats."""
    rivals = np.array([beats for beats in channels.values() if len(beats) == count])
    if not rivals.size:
        return 0
    same = np.abs(rivals[:, None] - rivals).max(axis=2) <= tolerance
    return int(same.sum(axis=1).max())
