"""The class of each beat, from its features and, once they have come, those of the next two."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowecg import Column, DenseLayer, Indices, Perceptron, Samples
from flowecg_rhythm.beats.features import IS_READ
from flowecg_rhythm.beats.products import Floats

CLASSES = "NSVFPQ"
WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
NEIGHBOURS, REACH_S = 2, 3.0
"""A beat is read with so many beats on each side, as far as they lie within this time."""
MOST_CONFIDENT = 0.99
"""A confidence of 1 is kept for a user's label."""

_LABELS = np.array(list(CLASSES))
_AROUND = np.arange(-NEIGHBOURS, NEIGHBOURS + 1)


class Classified(NamedTuple):
    labels: Column
    confidence: Samples
    logits: Floats


class Classifier:
    """A network whose inputs are a beat's row and the `MAIN` columns of the later `neighbours`.

    Those are zeros for a first label, so both labels share the sums over the beat's own row.
    """

    def __init__(self, network: Perceptron) -> None:
        (weights, bias), *rest = network.layers
        self.own_sums = DenseLayer(weights[: IS_READ + 1], bias)
        self._later_sums, self._rest = DenseLayer(weights[IS_READ + 1 :]), Perceptron(rest)

    def first(self, sums: Floats, is_read: Column) -> Classified:
        """A beat that no lead shows is Q."""
        logits = self._rest(np.maximum(sums, 0))
        scores = np.ascontiguousarray(logits.T)
        odds = np.exp(scores - scores.max(axis=0), dtype=np.float64)
        confidence = np.minimum(1 / sum(odds), MOST_CONFIDENT).round(2)
        labels = np.where(is_read, _LABELS[logits.argmax(axis=1)], "Q")
        return Classified(labels, np.where(is_read, confidence, MOST_CONFIDENT), logits)

    def final(self, sums: Floats, is_read: Column, later: Floats) -> Classified:
        return self.first(sums + self._later_sums(later), is_read)


@functools.cache
def shipped_classifier() -> Classifier:
    return Classifier(Perceptron.load(WEIGHTS_PATH))


def neighbours(samples: Indices, beats: Indices, fs: float) -> Indices:
    """A row for each of `beats`, with itself in the middle. An absent neighbour is -1."""
    places = beats[:, None] + _AROUND
    is_near = np.abs(samples.take(places, mode="clip") - samples[beats, None]) <= REACH_S * fs
    return np.where(is_near & (places >= 0) & (places < len(samples)), places, -1)


def side_by_side(rows: Floats, places: Indices) -> Floats:
    """The rows at `places`, with zeros for an absent one."""
    found = rows.take(places, axis=0)
    found[places < 0] = 0
    return found.reshape(len(places), -1)
