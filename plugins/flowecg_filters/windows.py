"""Centred windows over one lead: their widths, extremes, medians and morphological pairs."""

import math

import numpy as np

from flowecg import Samples

LONGEST_WINDOW_MS = 10_000.0


def trimmed(values: Samples, count: int) -> Samples:
    """`values` without its first and last `count`."""
    return values[count : len(values) - count]


def half_width(window_ms: float, fs: float) -> int:
    """The samples on either side of the centre of a window, at least one."""
    return max(math.floor(window_ms * fs / 2000), 1)


def running_extreme(values: Samples, half: int, extreme: np.ufunc) -> Samples:
    """The `np.minimum` or `np.maximum` of each full window of 2 * `half` + 1 samples."""
    width, covered = 2 * half + 1, 1
    while covered < width:
        shift = min(covered, width - covered)
        values = extreme(values[:-shift], values[shift:])
        covered += shift
    return values


def morphological_pair(padded: Samples, half: int) -> Samples:
    """The mean of an opening then closing and a closing then opening, with a flat element."""

    def one_way(inner: np.ufunc, outer: np.ufunc) -> Samples:
        # The two middle steps are of one kind, so one wider window does both.
        values = running_extreme(padded, half, inner)
        values = running_extreme(values, 2 * half, outer)
        return running_extreme(values, half, inner)

    return 0.5 * (one_way(np.minimum, np.maximum) + one_way(np.maximum, np.minimum))


def running_median(values: Samples, half: int) -> Samples:
    """The median of each full window of 2 * `half` + 1 samples."""
    from scipy.ndimage import median_filter

    return trimmed(median_filter(values, 2 * half + 1), half)
