"""A small dilated convolutional network that scores every bin for every point."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowecg import simd
from flowecg_morphology.waves.grid import BINS, OUTPUTS, Floats
from flowecg_morphology.waves.layers import WIDTH, run_layers

TAPS = 3
DILATIONS = (1, 2, 4, 8, 1)
WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

_PADDING = 16  # At least the largest dilation, and a whole cache line.
_ROW = _PADDING + BINS


class Weights(NamedTuple):
    """Each block adds to the state a filter of its rectified self, and a term of its mean."""

    stem: Floats
    position: Floats
    filters: Floats
    pooled: Floats
    bias: Floats
    head: Floats
    prior: Floats


class Network:
    """Runs the weights on one beat at a time, so that no beat affects another.

    It keeps its working arrays between calls, so each stream needs its own.
    """

    def __init__(self, weights: Weights | None = None) -> None:
        weights = weights or shipped_weights()
        layers = [weights.stem, *weights.filters.reshape(-1, WIDTH, TAPS * WIDTH), weights.head]
        matrices = np.zeros((len(layers), TAPS * WIDTH, WIDTH), np.float32)
        for matrix, layer in zip(matrices, layers, strict=True):
            matrix[: layer.shape[1], : len(layer)] = layer.T
        # Zeros lie between the rows of the input, for the taps that reach past an end.
        rows = _PADDING + _ROW * np.arange(TAPS * WIDTH)
        lags = np.outer(DILATIONS, np.arange(TAPS) - TAPS // 2)
        starts = np.vstack([rows, (lags[..., None] + rows[:WIDTH]).reshape(len(lags), -1), rows])
        pooled = np.zeros((len(layers), WIDTH, WIDTH), np.float32)
        bias = np.zeros((len(layers), WIDTH), np.float32)
        pooled[1:-1], bias[1:-1] = weights.pooled / BINS, weights.bias
        # Blocks add to the running state, the stem to `position` and the head to `prior`.
        states = simd.aligned_zeros(3, WIDTH, BINS)
        states[1], states[2, :OUTPUTS] = weights.position, weights.prior
        shapes = np.array([(*layer.T.shape, 0) for layer in layers], np.int64)
        shapes[[0, -1], 2] = 1, 2
        self._features = weights.stem.shape[1]
        self._parameters = matrices, starts.astype(np.int64), shapes, pooled, bias
        self._working = states, simd.aligned_zeros(TAPS * WIDTH + 1, _ROW), np.zeros_like(bias)

    def score(self, features: Floats, scores: Floats | None = None) -> Floats:
        """(beats, OUTPUTS, BINS) from (beats, FEATURES, BINS), in `scores` if that is given."""
        shape = (len(features), OUTPUTS, BINS)
        scores = np.empty(shape, np.float32) if scores is None else scores
        if features.shape[1:] != (self._features, BINS) or scores.shape != shape:
            raise ValueError(f"features {features.shape} or scores {scores.shape} do not fit")
        features = np.ascontiguousarray(features, np.float32)
        run_layers(features, *self._parameters, *self._working, scores)
        return scores


@functools.cache
def shipped_weights() -> Weights:
    """The weights of `waves.flow`."""
    with np.load(WEIGHTS_PATH) as stored:
        return Weights(**stored)
