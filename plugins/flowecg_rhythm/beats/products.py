"""Dot products of rows. Each is rounded alike however many rows come with it."""

import numpy as np
from numpy.typing import NDArray

from flowecg import Indices, kernel, simd

Floats = NDArray[np.float32]

TINY = np.float32(1e-30)
_PREFETCHED_ROWS = 6


def dot(first: Floats, second: Floats) -> Floats:
    """The dot product of each pair of rows."""
    products: Floats = np.einsum("ij,ij->i", first, second)
    return products


def part_products(first: Floats, second: Floats, parts: Indices) -> Floats:
    """The two energies and the dot product of parts of each pair of rows: (parts, 3, rows).

    A part is its first column in each row, and its length of at most `simd.LANES`. The rows must
    go on for so many columns from there.
    """
    products = np.empty((len(parts), 3, len(first)), np.float32)
    _multiply_parts(first, second, parts, products)
    return products


@kernel
def _multiply_parts(first: Floats, second: Floats, parts: Indices, products: Floats) -> None:
    rows, columns = first.shape
    ahead = _PREFETCHED_ROWS * columns
    for row in range(rows):
        for part in range(len(parts)):
            one, other = row * columns + parts[part, 0], row * columns + parts[part, 1]
            simd.prefetch(first, one + ahead, one + ahead + simd.LANES + 1)
            simd.prefetch(second, other + ahead, other + ahead + simd.LANES + 1)
            a = simd.head(simd.load(first, one), parts[part, 2])
            b = simd.head(simd.load(second, other), parts[part, 2])
            products[part, 0, row] = simd.total(a * a) + TINY
            products[part, 1, row] = simd.total(b * b) + TINY
            products[part, 2, row] = simd.total(a * b) + TINY


def log_ratio(part: Floats, whole: Floats, floor: float = 1e-3) -> Floats:
    """ln(part / whole + floor), with the ratio held below 1000."""
    ratio = np.minimum(part, 1000 * whole) / (whole + TINY)
    return np.asarray(np.log(ratio + np.float32(floor)))
