"""Candidates for a beat: the peaks of the envelope, and a few cheap features of each.

A height is the logarithm of the envelope. Every feature is a difference of heights, so it depends
on neither the unit nor the polarity of the lead.
"""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, kernel
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.traces import REACH, Traces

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
MOST_BELOW_RIVAL = 2.4
"""A peak this far below another within about 0.3 s, an eleventh of its size, is no candidate."""
HEIGHT_RANGE = 5.0
FLAT_BLOCKS = 34
"""What is left of 2.5 s without the reach of the filters."""
QRS_REACH = 8
FEATURES = 20
"""Heights around the candidate, and sizes of its slope."""
TRAVEL_FEATURE = 16
"""The sum of the slope's sizes, which tells a wide beat from a P wave."""


class Surroundings(NamedTuple):
    """Heights over 2, 4, 16 or 8 blocks. Entry k covers the blocks from k on."""

    highest_of_2: Floats
    highest_of_4: Floats
    highest_of_16: Floats
    mean_of_8: Floats


class Candidates(NamedTuple):
    at: Indices
    """Positions in the traces."""
    height: Floats
    features: Floats
    surroundings: Surroundings


def find_candidates(traces: Traces, first: int, end: int) -> Candidates:
    """The candidates from `first` up to `end`, both even. The traces must begin with a block."""
    heights = traces.log_envelope
    blocks = len(heights) // 4
    around = Surroundings(*(np.empty(blocks + 1 - span, np.float32) for span in (2, 4, 16, 8)))
    _sum_up(heights, np.empty((2, blocks), np.float32), around)
    is_peak = np.empty((end - first) // 2, bool)
    _mark_peaks(heights[first // 2 - PEAK_SPACING :], is_peak)
    peaks = first // 2 + is_peak.nonzero()[0]
    features = np.empty((len(peaks), FEATURES), np.float32)
    count = _describe(traces, around, peaks, features)
    return Candidates(2 * peaks[:count], heights.take(peaks[:count]), features[:count], around)


def find_flat(around: Surroundings, first: int, end: int) -> Indices:
    """The starts of the blocks, from `first` up to `end`, that follow 2.5 s with no change."""
    first, end = -(-first // BLOCK), -(-end // BLOCK)
    highest = around.highest_of_16[first - FLAT_BLOCKS : end - 15]
    if highest[highest.argmin()] >= LOWEST_HEIGHT:
        return np.empty(0, np.int64)
    is_flat = highest < LOWEST_HEIGHT
    is_flat = is_flat[:-18] & is_flat[9:-9] & is_flat[18:]
    return BLOCK * (first + np.flatnonzero(is_flat[: end - first]))


@kernel
def _sum_up(heights: Floats, scratch: Floats, around: Surroundings) -> None:
    """A block holds four heights. The envelope is smooth, so every second one is enough."""
    (of_2, of_4, of_16, mean), highest, sums = around, scratch[0], scratch[1]
    for block in range(len(sums)):
        early, late = heights[4 * block], heights[4 * block + 2]
        highest[block], sums[block] = max(early, late), early + late
    for block in range(len(of_2)):
        of_2[block] = max(highest[block], highest[block + 1])
    for block in range(len(of_4)):
        of_4[block] = max(of_2[block], of_2[block + 2])
    for block in range(len(of_16)):
        of_16[block] = max(of_4[block], of_4[block + 4], of_4[block + 8], of_4[block + 12])
    for block in range(len(mean)):
        total = np.float32(0)
        for later in range(8):
            total += sums[block + later]
        mean[block] = total / 16


@kernel
def _mark_peaks(heights: Floats, is_peak: Column) -> None:
    """`heights` has a margin of `PEAK_SPACING` on each side. Of equal peaks, the first counts."""
    for index in range(len(is_peak)):
        height, before = heights[index + PEAK_SPACING], heights[index + PEAK_SPACING - 1]
        is_highest = (height > before) & (height > np.float32(LOWEST_HEIGHT))
        for other in range(2 * PEAK_SPACING + 1):
            is_highest &= height >= heights[index + other]
        is_peak[index] = is_highest


@kernel(fastmath={"reassoc"})
def _describe(traces: Traces, around: Surroundings, peaks: Indices, features: Floats) -> int:
    """Drop the dwarfed ones from `peaks`, write the features of the others, and count them."""
    heights, (_, of_4, of_16, mean) = traces.log_envelope, around
    count, limit = 0, np.float32(HEIGHT_RANGE)
    for index in range(len(peaks)):
        at = peaks[count] = peaks[index]
        count += heights[at] >= max(of_4[at // 4 - 4], of_4[at // 4 + 1]) - MOST_BELOW_RIVAL
    for index in range(count):
        at, block = peaks[index], peaks[index] // 4
        travel = rise = hum = power = np.float32(0)
        for step in range(2 * QRS_REACH):
            sample = np.uint64(2 * at + 1 - QRS_REACH + step)
            slope = traces.smooth[sample]
            travel, rise, power = travel + abs(slope), rise + slope, power + slope * slope
            hum += abs(traces.slope[sample] - slope)
        row = (
            heights[at - 3], heights[at - 5], heights[at - 7],
            heights[at + 3], heights[at + 5], heights[at + 7],
            of_4[block - 5], of_4[block - 9], of_4[block + 2], of_4[block + 4],
            of_16[block - 20], of_16[block - 36],
            mean[block], mean[block - 8], mean[block - 16], mean[block - 24],
            np.log(np.float32(travel / QRS_REACH)),
            np.log(np.float32((abs(rise) + 0.05 * travel) / QRS_REACH)),
            np.log(np.float32(hum / QRS_REACH)),
            np.log(np.float32(power / (travel + SILENCE))),
        )  # fmt: skip
        for k in range(FEATURES):
            features[index, k] = min(max(row[k] - heights[at], -limit), limit)
    return count
