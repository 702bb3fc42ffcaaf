"""The class of each beat, from what the network makes of it in each lead."""

from typing import NamedTuple

import numpy as np

from flowecg import Column, Samples
from flowecg_rhythm.beats.features import LeadFeatures
from flowecg_rhythm.beats.network import CLASSES, shipped_network
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.runs.context import evidence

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
    evidence: Floats
    """A row for each beat, from which runs are recognised."""


def classify(leads: list[LeadFeatures]) -> Classified:
    """The leads' scores are averaged, a noisy lead's with less weight. With no lead it is Q."""
    logits = np.array([shipped_network()(lead.features).T for lead in leads])
    weights = np.array([e.beats.readable / np.sqrt(e.beats.noise + _LEAST_NOISE) for e in leads])
    total = weights.sum(axis=0)
    is_read = total > 0
    weights /= np.where(is_read, total, 1)
    scores = (weights[:, None] * logits).sum(axis=0)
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
        evidence(leads, logits, weights),
    )
