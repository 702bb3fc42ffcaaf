"""Candidates for a beat: the peaks of the envelope, and a few cheap features of each.

A height is the logarithm of the envelope. Every feature is a difference of heights, so it depends
on neither the unit nor the polarity of the lead.
"""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, kernel, simd
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.traces import LANES, REACH, WIDEST, Traces

BLOCK = 8
"""The surroundings of a peak are summed up in blocks of this many values, about 65 ms."""
BEFORE = 53 * BLOCK
AFTER = 8 * BLOCK + REACH + 2
"""How many values before and after a candidate its features depend on."""
PEAK_SPACING = 5
"""A peak is the highest point within this many values of the envelope, about 80 ms."""
SILENCE = 1e-30
"""An envelope this small counts as no signal."""
LOWEST_HEIGHT = math.log(SILENCE) + 1
DWARFED = 2.4
"""A peak this far below another within about 0.3 s, an eleventh of its size, is no candidate."""
HEIGHT_RANGE = 5.0
FLAT_BLOCKS = 34
"""What is left of 2.5 s without the reach of the filters."""
QRS_REACH = LANES // 2
PREFETCHED = 6

HIGHEST, HIGHEST_OF_2, HIGHEST_OF_4, HIGHEST_OF_16, MEAN, MEAN_OF_8 = range(6)
"""The rows of the surroundings: heights by block. Column k covers the blocks from k on."""
_NEAR = np.array([-3, -5, -7, 3, 5, 7])
_FAR = np.array(
    [
        *((HIGHEST_OF_4, block) for block in (-5, -9, 2, 4)),
        *((HIGHEST_OF_16, block) for block in (-20, -36)),
        *((MEAN_OF_8, block) for block in (0, -8, -16, -24)),
    ]
)
_LEVELS, _SIZES = len(_NEAR) + len(_FAR), 4
FEATURES = _LEVELS + _SIZES
"""Heights at these distances, surroundings in these rows and blocks, and sizes of the slope."""


class Candidates(NamedTuple):
    at: Indices
    """Positions in the traces."""
    height: Floats
    features: Floats
    surroundings: Floats


def find_candidates(traces: Traces, first: int, past: int) -> Candidates:
    """The candidates from `first` up to `past`, both even. The traces must begin with a block."""
    heights = traces.log_envelope
    around = np.empty((MEAN_OF_8 + 1, len(heights) // 4), np.float32)
    peaks = np.empty((past - first) // 4 + LANES, np.int64)
    peaks = peaks[: _scan(heights, first // 2, past // 2, around, peaks)]
    height, features = (
        np.empty(len(peaks), np.float32),
        np.empty((len(peaks), FEATURES), np.float32),
    )
    sizes = np.empty((len(peaks) + LANES) * _SIZES, np.float32)
    count = _describe(traces.slope, traces.smooth, heights, around, peaks, sizes, height, features)
    return Candidates(2 * peaks[:count], height[:count], features[:count], around)


def find_flat(around: Floats, first: int, past: int) -> Indices:
    """The starts of the blocks, from `first` up to `past`, that follow 2.5 s with no change."""
    first, past = -(-first // BLOCK), -(-past // BLOCK)
    highest = around[HIGHEST_OF_16, first - FLAT_BLOCKS : past - 15]
    if highest[highest.argmin()] >= LOWEST_HEIGHT:
        return np.empty(0, np.int64)
    is_flat = highest < LOWEST_HEIGHT
    is_flat = is_flat[:-18] & is_flat[9:-9] & is_flat[18:]
    return BLOCK * (first + np.flatnonzero(is_flat[: past - first]))


@kernel
def _scan(heights: Floats, first: int, past: int, around: Floats, peaks: Indices) -> int:
    """Sum up the surroundings. Write the indices of the peaks, and count them."""
    blocks = around.shape[1]
    for block in range(0, blocks, LANES):
        at = min(block, blocks - LANES)
        samples = simd.evens(simd.load(heights, 4 * at, WIDEST))
        early, late = simd.evens(samples), simd.odds(samples)
        simd.store(around, HIGHEST * blocks + at, simd.maximum(early, late))
        simd.store(around, MEAN * blocks + at, 0.5 * (early + late))
    for block in range(0, blocks, LANES):
        # Past the last block, the loads run on into the next row. Nothing reads those results.
        at = min(block, blocks - LANES)
        highest, total = simd.load(around, at), simd.load(around, MEAN * blocks + at)
        for later in range(1, 16):
            highest = simd.maximum(highest, simd.load(around, at + later))
            if later == 1:
                simd.store(around, HIGHEST_OF_2 * blocks + at, highest)
            if later == 3:
                simd.store(around, HIGHEST_OF_4 * blocks + at, highest)
        for later in range(1, 8):
            total += simd.load(around, MEAN * blocks + at + later)
        simd.store(around, HIGHEST_OF_16 * blocks + at, highest)
        simd.store(around, MEAN_OF_8 * blocks + at, 0.125 * total)
    count = 0
    for at in range(first, past, LANES):
        height, rival = simd.load(heights, at), simd.load(heights, at + 1)
        for step in range(2, PEAK_SPACING + 1):
            either = simd.maximum(simd.load(heights, at - step), simd.load(heights, at + step))
            rival = simd.maximum(rival, either)
        is_rising = height > simd.maximum(simd.load(heights, at - 1), LOWEST_HEIGHT)
        count = simd.store_indices(peaks, count, is_rising & (height >= rival), at)
    while count and peaks[count - 1] >= past:
        count -= 1
    return count


@kernel
def _describe(
    slope: Floats,
    smooth: Floats,
    heights: Floats,
    around: Floats,
    peaks: Indices,
    sizes: Floats,
    height: Floats,
    features: Floats,
) -> int:
    """Drop the dwarfed ones from `peaks`, write the features of the others, and count them."""
    count = 0
    for index in range(len(peaks)):
        at = peaks[count] = peaks[index]
        rival = max(around[HIGHEST_OF_4, at // 4 - 4], around[HIGHEST_OF_4, at // 4 + 1])
        count += heights[at] >= rival - DWARFED  # A branch would often be mispredicted.
    for index in range(count):
        at = peaks[index]
        height[index], soon = heights[at], 2 * peaks[min(index + PREFETCHED, count - 1)]
        simd.prefetch(smooth, soon - QRS_REACH, soon + LANES)
        simd.prefetch(slope, soon - QRS_REACH, soon + LANES)
        for k in range(len(_NEAR)):
            features[index, k] = heights[at + _NEAR[k]]
        for k in range(len(_FAR)):
            features[index, len(_NEAR) + k] = around[_FAR[k, 0], at // 4 + _FAR[k, 1]]
        qrs = simd.load(smooth, 2 * at + 1 - QRS_REACH)
        removed = simd.load(slope, 2 * at + 1 - QRS_REACH) - qrs
        travel = simd.total(abs(qrs)) + SILENCE
        sizes[_SIZES * index] = travel / QRS_REACH
        sizes[_SIZES * index + 1] = (abs(simd.total(qrs)) + 0.05 * travel) / QRS_REACH
        sizes[_SIZES * index + 2] = simd.total(abs(removed)) / QRS_REACH
        sizes[_SIZES * index + 3] = simd.total(qrs * qrs) / travel
    for at in range(0, _SIZES * count, LANES):
        simd.store(sizes, at, simd.log(simd.load(sizes, at)))
    for index in range(count):
        row = FEATURES * index
        levels = simd.load(features, row, _LEVELS) - height[index]
        simd.store(features, row, simd.clip(levels, -HEIGHT_RANGE, HEIGHT_RANGE))
        log_sizes = simd.load(sizes, _SIZES * index, _SIZES) - height[index]
        simd.store(features, row + _LEVELS, simd.clip(log_sizes, -HEIGHT_RANGE, HEIGHT_RANGE))
    return count
