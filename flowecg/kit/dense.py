"""Small fully connected neural networks."""

import functools
import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowecg.kit import simd
from flowecg.kit.kernels import kernel
from flowecg.kit.simd import LANES

Floats = NDArray[np.float32]


class DenseLayer:
    """`rows @ weights + bias` in float32, followed by a ReLU if `rectified`.

    BLAS rounds by the shape of a product. This rounds a row alike however many rows come with it,
    so a node's results do not depend on the chunk size.
    """

    def __init__(self, weights: ArrayLike, bias: ArrayLike = 0, *, rectified: bool = False) -> None:
        matrix = np.asarray(weights)
        self._inputs, self._outputs = matrix.shape
        padded = np.zeros((1 + self._inputs, -(-self._outputs // LANES) * LANES), np.float32)
        padded[0, : self._outputs], padded[1:, : self._outputs] = bias, matrix
        self._panels = simd.aligned_zeros(padded.shape[1] // LANES, len(padded), LANES)
        self._panels[:] = padded.reshape(len(padded), -1, LANES).swapaxes(0, 1)
        self._panels.setflags(write=False)
        self._lowest = 0.0 if rectified else -np.inf

    def __call__(self, rows: NDArray[np.floating]) -> Floats:
        """A row of outputs for each row of inputs."""
        if rows.ndim != 2 or rows.shape[1] != self._inputs:
            raise ValueError(f"the layer takes rows of {self._inputs} values, not {rows.shape}")
        outputs = np.empty((len(rows), len(self._panels) * LANES), np.float32)
        _multiply(np.ascontiguousarray(rows, np.float32), self._panels, self._lowest, outputs)
        return outputs[:, : self._outputs]


class Perceptron:
    """Dense layers in a row, given as their weights and biases. All but the last are rectified."""

    def __init__(self, layers: Iterable[tuple[ArrayLike, ArrayLike]]) -> None:
        self.layers = [
            (np.array(w, np.float32, order="C"), np.array(b, np.float32)) for w, b in layers
        ]
        """Weights have a row for each input."""
        shapes = [(weights.shape, bias.shape) for weights, bias in self.layers]
        widths = [len(weights) for weights, _ in self.layers[:1]] + [b.size for _, b in self.layers]
        if not shapes or shapes != [((a, b), (b,)) for a, b in itertools.pairwise(widths)]:
            raise ValueError(f"weights and biases of these shapes are no perceptron: {shapes}")
        self._steps = [
            DenseLayer(*each, rectified=each is not self.layers[-1]) for each in self.layers
        ]

    def __call__(self, rows: NDArray[np.floating]) -> Floats:
        """A row of outputs for each row of inputs, or a number if there is only one output."""
        outputs = self._steps[0](rows)
        for step in self._steps[1:]:
            outputs = step(outputs)
        return outputs[:, 0].copy() if outputs.shape[1] == 1 else outputs

    @staticmethod
    @functools.cache
    def load(path: Path, weights: str = "weights", bias: str = "bias") -> "Perceptron":
        """From an .npz file whose arrays have these names, followed by their layer's number."""
        with np.load(path) as stored:
            numbers = [name.removeprefix(weights) for name in stored if name.startswith(weights)]
            return Perceptron(
                (stored[weights + n], stored[bias + n]) for n in sorted(numbers, key=int)
            )


@kernel(fastmath={"contract"})
def _multiply(rows: Floats, panels: Floats, lowest: float, outputs: Floats) -> None:
    """A panel holds the bias and the weights of `LANES` outputs. Four rows share each load."""
    last, inputs, width = len(rows) - 1, rows.shape[1], outputs.shape[1]
    for a in range(0, len(rows), 4):
        b, c, d = a + (a < last), a + 2 * (a + 1 < last), a + 3 * (a + 2 < last)
        for panel in range(len(panels)):
            at = panel * (1 + inputs) * LANES
            of_a = of_b = of_c = of_d = simd.load(panels, at)
            for column in range(inputs):
                weights = simd.load(panels, at + (1 + column) * LANES)
                of_a += rows[a, column] * weights
                of_b += rows[b, column] * weights
                of_c += rows[c, column] * weights
                of_d += rows[d, column] * weights
            for row, sums in ((a, of_a), (b, of_b), (c, of_c), (d, of_d)):
                simd.store(outputs, row * width + panel * LANES, simd.maximum(lowest, sums))
