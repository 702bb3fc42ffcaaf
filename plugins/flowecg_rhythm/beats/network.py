"""The small network that gives the probability of each class from a beat's features."""

import functools
from pathlib import Path

import numpy as np

from flowecg import DenseLayer
from flowecg_rhythm.beats.products import Floats

CLASSES = "NSVFPQ"
WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

Layers = list[tuple[Floats, Floats]]


class Network:
    """A multilayer perceptron with rectified hidden layers."""

    def __init__(self, layers: Layers) -> None:
        hidden = [DenseLayer(matrix, bias, rectified=True) for matrix, bias in layers[:-1]]
        self._layers = [*hidden, DenseLayer(*layers[-1])]

    def __call__(self, features: Floats) -> Floats:
        """The logits of each beat."""
        for layer in self._layers:
            features = layer(features)
        return features


@functools.cache
def shipped_network() -> Network:
    """The network that `python -m training.beat_labels` made."""
    with np.load(WEIGHTS_PATH) as stored:
        count = sum(name.startswith("matrix") for name in stored)
        return Network([(stored[f"matrix{at}"], stored[f"bias{at}"]) for at in range(count)])
