"""Finds where a sensor is saturated or stuck."""

import numpy as np

from flowecg import Samples, kernel


@kernel(read_only=["data"])
def blanked(data: Samples, limit: float, stuck: int, guard: int) -> Samples:
    """`data` with NaN within `guard` of a value at the limit, or of `stuck` equal values."""
    result = data.copy()
    for column in range(data.shape[1]):
        run = done = 0
        for row in range(len(data)):
            value = data[row, column]
            run = run + 1 if row and value == data[row - 1, column] else 1
            if run >= stuck or abs(value) >= limit:
                first = row - (stuck - 1 if run >= stuck else 0) - guard
                end = min(row + guard + 1, len(data))
                for index in range(max(first, done), end):
                    result[index, column] = np.nan
                done = end
    return result
