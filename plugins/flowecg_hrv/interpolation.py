"""Reads a series between its samples, through a table of filter taps for each fraction."""

import numpy as np

from flowecg import Indices, Samples, kernel

_PHASES = 512


def tap_distances(reach: int) -> Samples:
    """How far each tap lies from the point that is read: the shape of a table for `read_at`."""
    return np.linspace(0, 1, _PHASES + 1)[:, None] - np.arange(1 - reach, reach + 1)


@kernel(read_only=["values"], fastmath=True)
def _weigh(
    values: Samples, at: Indices, shifts: Samples, offsets: Samples, table: Samples, out: Samples
) -> None:
    taps = table.shape[1]
    for point in range(len(at)):
        for row in range(len(offsets)):
            place = shifts[point] + offsets[row]
            whole = int(place) - (place < 0)
            phase = np.uint64((place - whole) * _PHASES + 0.5)
            first, total = at[point] + whole + 1 - taps // 2, 0.0
            if 0 <= first <= len(values) - taps:
                for tap in range(taps):
                    total += table[phase, np.uint64(tap)] * values[np.uint64(first + tap)]
                out[row, point] = total


def read_at(
    values: Samples, at: Indices, shifts: Samples, offsets: Samples, table: Samples
) -> Samples:
    """The filtered values at `at + shifts`, a row for each of `offsets`; NaN past an end."""
    out = np.full((len(offsets), len(at)), np.nan)
    _weigh(values, at, shifts, offsets, table, out)
    return out
