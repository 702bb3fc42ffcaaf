"""Dot products of rows, and the ratios in which features are given."""

import math

import numpy as np
from numpy.typing import NDArray

from flowecg import kernel

Floats = NDArray[np.float32]

TINY = 1e-30


def dot(first: Floats, second: Floats) -> Floats:
    """The dot product of each pair of rows, rounded alike however many rows come with it."""
    products: Floats = np.einsum("ij,ij->i", first, second)
    return products


@kernel
def log_ratio(part: float, whole: float, floor: float) -> float:
    """ln(part / whole + floor), with the ratio held below 1000."""
    return np.float64(math.log(np.float32(min(part / (whole + TINY), 1000.0) + floor)))


@kernel
def compressed(value: float) -> float:
    """The inverse hyperbolic sine, which is quicker in this form. NaN gives 0."""
    size = log_ratio(abs(value) + math.sqrt(value * value + 1), 1.0, 0.0)
    return math.copysign(size, value) if size > 0 else 0.0
