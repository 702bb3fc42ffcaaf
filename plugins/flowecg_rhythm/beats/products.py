"""Dot products of rows. Each is rounded alike however many rows come with it."""

import numpy as np
from numpy.typing import NDArray

from flowecg import Indices, kernel

Floats = NDArray[np.float32]

TINY = np.float32(1e-30)


def dot(first: Floats, second: Floats) -> Floats:
    """The dot product of each pair of rows."""
    products: Floats = np.einsum("ij,ij->i", first, second)
    return products


def part_products(first: Floats, second: Floats, parts: Indices) -> Floats:
    """The two energies and the dot product of parts of each pair of rows: (parts, 3, rows).

    A part is its first column in each row, and its length.
    """
    products = np.empty((len(parts), 3, len(first)), np.float32)
    _multiply_parts(first, second, parts, products)
    return products


@kernel
def _multiply_parts(first: Floats, second: Floats, parts: Indices, products: Floats) -> None:
    for row in range(len(first)):
        for part in range(len(parts)):
            of_first = of_second = of_both = TINY
            for k in range(parts[part, 2]):
                a, b = (
                    first[row, np.uint64(parts[part, 0] + k)],
                    second[row, np.uint64(parts[part, 1] + k)],
                )
                of_first, of_second, of_both = of_first + a * a, of_second + b * b, of_both + a * b
            products[part, 0, row], products[part, 1, row] = of_first, of_second
            products[part, 2, row] = of_both


def log_ratio(part: Floats, whole: Floats, floor: float = 1e-3) -> Floats:
    """ln(part / whole + floor), with the ratio held below 1000."""
    ratio = np.minimum(part, 1000 * whole) / (whole + TINY)
    return np.asarray(np.log(ratio + np.float32(floor)))
