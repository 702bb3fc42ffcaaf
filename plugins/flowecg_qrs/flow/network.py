"""Small fully connected networks, and the files that hold their weights."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flowecg import DenseLayer

Floats = NDArray[np.float32]

ARRAY_NAMES = ("weights1", "bias1", "weights2", "bias2", "weights3", "bias3")


class Network:
    """Two hidden layers with ReLU, and one output in log odds."""

    def __init__(self, arrays: Sequence[Floats]) -> None:
        weights1, bias1, weights2, bias2, weights3, bias3 = arrays
        self.arrays = weights1, bias1, weights2, bias2, weights3, bias3
        """In the order of `ARRAY_NAMES`. Weights have a row per input."""
        self._layers = (
            DenseLayer(weights1, bias1, rectified=True),
            DenseLayer(weights2, bias2, rectified=True),
            DenseLayer(weights3, bias3),
        )

    def __call__(self, values: Floats) -> Floats:
        """The log odds for each row of inputs."""
        for layer in self._layers:
            values = layer(values)
        return values[:, 0].copy()


@functools.cache
def load_networks(path: Path) -> dict[str, Network]:
    """The networks of a file whose arrays are named `network.array`."""
    with np.load(path) as arrays:
        return {
            name: Network([arrays[f"{name}.{key}"].astype(np.float32) for key in ARRAY_NAMES])
            for name in {key.partition(".")[0] for key in arrays}
        }
