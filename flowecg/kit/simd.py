"""Short vectors of floats, which a kernel keeps in the processor's SIMD registers.

In a kernel, a vector takes `+ - * /`, `abs` and `< > >=` with another vector or a number, and
`&` joins two comparisons. Every lane rounds alike, so a result does not depend on where a chunk
begins. With `@kernel(fastmath={"contract"})`, a product and a sum become one quicker step.

Arrays are C-contiguous, hold float32 or float64, and are indexed as if flat. As elsewhere in a
kernel, indices are checked only under `NUMBA_BOUNDSCHECK=1`.
"""

# These definitions run when a kernel is not compiled; simd_codegen.py has their compiled forms.

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]

LANES = 16

__all__ = [
    "LANES",
    "Vector",
    "aligned_zeros",
    "argmax",
    "clip",
    "cumsum",
    "evens",
    "head",
    "highest",
    "load",
    "log",
    "maximum",
    "odds",
    "prefetch",
    "shifted",
    "store",
    "store_indices",
    "strided",
    "total",
    "where",
]


def aligned_zeros(*shape: int) -> NDArray[np.float32]:
    """An array that begins on a cache line, so that its vectors load quickest. Not for kernels."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES, np.float32)
    first = -spare.ctypes.data // spare.itemsize % LANES
    return spare[first : first + size].reshape(shape)


def load(array: NDArray[Any], start: int, lanes: int = LANES) -> Vector:
    """The values from `start` on. `lanes` is a constant power of two, from 2 to 64."""
    return np.asarray(array.flat[_within(array, start, lanes)])


def strided(array: NDArray[Any], start: int, step: int, count: int) -> Vector:
    """A constant `count` of values, `step` apart. Zeros follow, up to a power of two."""
    vector = np.zeros(1 << (count - 1).bit_length(), array.dtype)
    vector[:count] = array.flat[_within(array, start, (count - 1) * step + 1)][::step]
    return vector


def store(array: NDArray[Any], start: int, vector: Vector) -> None:
    """Write the vector from `start` on."""
    array.flat[_within(array, start, len(vector))] = vector


def store_indices(array: NDArray[np.int64], start: int, condition: Vector, offset: int) -> int:
    """Write `offset` plus each lane where a comparison holds, from `start` on. Gives the end."""
    lanes = np.flatnonzero(condition)
    array[_within(array, start, len(lanes))] = offset + lanes
    return start + len(lanes)


def prefetch(array: NDArray[Any], start: int, end: int) -> None:
    """Start to bring these values into the cache. They may lie outside the array."""


def where(condition: Vector, chosen: Vector, otherwise: Vector | float) -> Vector:
    """`chosen` in the lanes where a comparison holds."""
    return np.where(condition, chosen, otherwise)


def head(vector: Vector, count: int) -> Vector:
    """The first `count` lanes, and 0 in the others."""
    return where(np.arange(len(vector)) < count, vector, 0)


def maximum(one: Vector | float, other: Vector | float) -> Vector:
    """The greater in each lane; `other` if either is NaN."""
    return np.where(one > other, one, other)


def clip(vector: Vector, lowest: float, highest: float) -> Vector:
    """Each lane held between two numbers; `lowest` for NaN."""
    raised = maximum(vector, lowest)
    return where(raised < highest, raised, highest)


def log(vector: Vector) -> Vector:
    """The natural logarithm of finite float32 values; minus infinity below about 1e-38."""
    tiny = np.finfo(np.float32).tiny
    return where(vector >= tiny, np.log(np.maximum(vector, tiny)), -np.inf)


def evens(vector: Vector) -> Vector:
    """Lanes 0, 2, 4 and so on: a vector half as long."""
    return vector[0::2]


def odds(vector: Vector) -> Vector:
    """Lanes 1, 3, 5 and so on."""
    return vector[1::2]


def shifted(vector: Vector) -> Vector:
    """Each lane takes the value of the next, and the last takes 0."""
    return np.append(vector[1:], vector.dtype.type(0))


def cumsum(vector: Vector) -> Vector:
    """The running sum over the lanes."""
    return vector.cumsum()


def total(vector: Vector) -> Any:
    """The sum of the lanes."""
    return vector.sum()


def highest(vector: Vector) -> Any:
    """The greatest value of a vector without NaN."""
    return vector.max()


def argmax(vector: Vector) -> int:
    """The first lane that holds the greatest value of a vector without NaN."""
    return int(vector.argmax())


def _within(array: NDArray[Any], start: int, lanes: int) -> slice:
    if not 0 <= start <= array.size - lanes:
        raise IndexError(f"a vector at {start} does not fit in an array of {array.size} values")
    return slice(int(start), int(start) + lanes)
