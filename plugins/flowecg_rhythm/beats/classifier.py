"""The class of each beat, from its features and, once they have come, those of the next two."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Perceptron, Samples
from flowecg_rhythm.beats.features import IS_READ, MAIN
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


def network() -> Perceptron:
    return Perceptron.load(WEIGHTS_PATH)


def classify(inputs: Floats) -> Classified:
    """A beat that no lead shows is Q."""
    logits, is_read = network()(inputs), inputs[:, IS_READ] > 0
    scores = np.ascontiguousarray(logits.T)
    odds = np.exp(scores - scores.max(axis=0), dtype=np.float64)
    confidence = np.minimum(1 / sum(odds), MOST_CONFIDENT).round(2)
    labels = np.where(is_read, _LABELS[scores.argmax(axis=0)], "Q")
    return Classified(labels, np.where(is_read, confidence, MOST_CONFIDENT), logits)


def first_inputs(rows: Floats) -> Floats:
    """The network's inputs while no later beat is known."""
    return np.hstack([rows, np.zeros((len(rows), NEIGHBOURS * len(MAIN)), np.float32)])


def final_inputs(rows: Floats, places: Indices) -> Floats:
    """Its inputs for each row of `neighbours`."""
    later = side_by_side(rows.take(MAIN, axis=1), places[:, NEIGHBOURS + 1 :])
    return np.hstack([rows.take(places[:, NEIGHBOURS], axis=0), later])


def neighbours(samples: Indices, beats: Indices, fs: float) -> Indices:
    """A row for each of `beats`, with itself in the middle. An absent neighbour is -1."""
    places = beats[:, None] + _AROUND
    is_near = np.abs(samples.take(places, mode="clip") - samples[beats, None]) <= REACH_S * fs
    return np.where(is_near & (places >= 0) & (places < len(samples)), places, -1)


def side_by_side(rows: Floats, places: Indices) -> Floats:
    """The rows at `places`, with zeros for an absent one."""
    padded = np.vstack([rows, np.zeros_like(rows[:1])])
    return padded.take(places, axis=0).reshape(len(places), -1)
