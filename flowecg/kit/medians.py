"""Medians that skip missing values."""

import bisect
import itertools
import math
from collections import Counter

import numpy as np

from flowecg.kit.kernels import kernel
from flowecg.kit.payloads import Indices, Samples


@kernel
def insert_sorted(ordered: Samples, count: int, value: float) -> int:
    """Add `value`, unless it is NaN, to the first `count` of `ordered`; gives the new count."""
    if math.isnan(value):
        return count
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return count + 1


@kernel
def median(values: Samples, scratch: Samples) -> float:
    """The median of a few values, for use in kernels. `scratch` is at least as long as they are."""
    count = np.int64(0)
    for value in values:
        count = insert_sorted(scratch, count, value)  # type: ignore[assignment, arg-type]
    return (scratch[(count - 1) // 2] + scratch[count // 2]) / 2 if count else math.nan


def nan_medians(
    values: Samples, axis: int = 0, fewest: Indices | int = 1, *, upper: bool = False
) -> Samples:
    """The medians along an axis; NaN below `fewest` values. Quicker than `np.nanmedian` on few.

    With `upper`, an even count gives the upper of the two middle values, not their mean.
    """
    if not values.shape[axis]:
        return np.full(np.delete(values.shape, axis), np.nan)
    ordered = np.sort(values, axis)
    counts = np.count_nonzero(ordered == ordered, axis, keepdims=True)
    medians = np.take_along_axis(ordered, counts // 2, axis)
    if not upper:
        medians = (np.take_along_axis(ordered, (counts - 1) // 2, axis) + medians) / 2
    return np.where(counts.squeeze(axis) >= fewest, medians.squeeze(axis), np.nan)


def run_medians(values: Samples, edges: Indices, fewest: Indices | int = 1) -> Samples:
    """Each column's median in each short run of rows between `edges`; NaN below `fewest` values."""
    lengths = np.diff(edges)
    steps = np.arange(lengths.max(initial=0))
    rows = values[np.minimum(edges[:-1, None] + steps, len(values) - 1)]
    padded = np.where((steps < lengths[:, None])[..., None], rows, np.nan)
    return nan_medians(padded, 1, np.reshape(fewest, (-1, 1)))


def counted_median(counts: Counter[float]) -> float | None:
    """The median of counted values. Counting rounded values bounds the memory of a long stream."""
    if not counts:
        return None
    values = sorted(counts)
    ranks = list(itertools.accumulate(map(counts.__getitem__, values)))
    lower, upper = (bisect.bisect(ranks, (ranks[-1] - side) // 2) for side in (1, 0))
    return float(values[lower] + values[upper]) / 2
