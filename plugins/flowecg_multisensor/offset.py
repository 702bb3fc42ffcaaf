"""Removes a reference's offset, such as gravity."""

import math

import numpy as np

from flowecg import Samples, kernel


@kernel(read_only=["data"])
def without_offset(data: Samples, offsets: Samples, share: float) -> Samples:
    """A window less its `offsets`, which glide a `share` of the way to its means. Gaps become 0.

    An offset that is NaN starts at the mean. Unlike a high-pass, this bends no phase.
    """
    result = np.zeros(data.shape)
    for column in range(data.shape[1]):
        total, count = 0.0, 0
        for value in data[:, column]:
            if not math.isnan(value):
                total, count = total + value, count + 1
        if not count:
            continue
        before = total / count if math.isnan(offsets[column]) else offsets[column]
        slope = share * (total / count - before) / len(data)
        offsets[column] = before + slope * len(data)
        for row in range(len(data)):
            if not math.isnan(data[row, column]):
                result[row, column] = data[row, column] - before - slope * row
    return result
