"""The class of each beat, from what the network makes of it in each lead."""

from typing import NamedTuple

import numpy as np

from flowecg import Column, Samples
from flowecg_rhythm.beats.features import LeadFeatures
from flowecg_rhythm.beats.network import CLASSES, shipped_network

MOST_CONFIDENT = 0.99
"""A confidence of 1 is kept for a user's label."""

CLEAN_BELOW = 0.02
"""The noise of a clean beat, as a share of the energy of its QRS."""

_LABELS = np.array(list(CLASSES))
_LEAST_NOISE = 0.01
_DOUBTFUL_BELOW = 0.7


class Classified(NamedTuple):
    labels: Column
    confidence: Samples
    is_clear: Column
    """Whether the label is not doubtful, and from the beat before to the next a lead is clean or
    shows only familiar shapes."""


def classify(leads: list[LeadFeatures]) -> Classified:
    """The leads' scores are averaged, a noisy lead's with less weight. With no lead it is Q."""
    scores = np.zeros((len(CLASSES), len(leads[0].features)), np.float32)
    total = np.zeros(scores.shape[1], np.float32)
    for lead in leads:
        weight = lead.beats.readable / np.sqrt(lead.beats.noise + _LEAST_NOISE)
        scores += weight * shipped_network()(lead.features).T.copy()
        total += weight
    is_read = total > 0
    scores /= np.where(is_read, total, 1)
    best, odds = scores.argmax(axis=0), np.exp(scores - scores.max(axis=0))
    confidence = np.minimum(1 / odds.sum(axis=0, dtype=np.float64), MOST_CONFIDENT).round(2)
    is_clean = [
        each.beats.readable & (each.beats.noise_around < CLEAN_BELOW) | each.beats.is_familiar
        for each in leads
    ]
    return Classified(
        np.where(is_read, _LABELS[best], "Q"),
        np.where(is_read, confidence, MOST_CONFIDENT),
        np.any(is_clean, axis=0) & (confidence >= _DOUBTFUL_BELOW),
    )
