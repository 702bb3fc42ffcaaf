"""How much each example counts, and the fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flowecg import Perceptron, Samples
from flowecg_rhythm.beats.classifier import CLASSES
from training.beat_labels.examples import patient_examples
from training.beat_labels.records import read_record
from training.fitting import Examples, Regularisation, fit_perceptron

_REAL_WEIGHTS = {"real": 1.2, "distorted": 1.6, "short": 1.5, "fast": 0.7, "noisy": 0.7}
_SPLICED_WEIGHTS = {
    "sinus": 0.7,
    "healthy": 2.2,
    "tachycardia": 1.5,
    "narrow": 1.5,
    "bundle branch": 0.3,
}
_SPLICED_WEIGHTS |= {
    "block": 1,
    "atrial": 0.6,
    "fibrillation": 0.4,
    "ventricular": 0.4,
    "paced": 0.5,
}
_CLASS_WEIGHTS = np.array([1, 3, 2.5, 3, 3, 3])
_DATABASE_WEIGHTS = {"mitdb": 1.0, "svdb": 1.6, "healthy": 0.6}
DATABASES = tuple(_DATABASE_WEIGHTS)
_FULL_WEIGHT_UP_TO = 600
"""A patient's class, other than N, with more examples than this grows only by their square root."""
_KEPT_N = 0.3
"""To save memory, only this share of the N beats is kept, each with more weight."""
_HIDDEN, _STEPS, _BATCH = (64, 32), 6000, 256
_REGULARISATION = Regularisation(input_noise=0.2, adversarial_step=1.2, weight_decay=0.3)


class Patient(NamedTuple):
    examples: Examples
    weights: Samples


def patient(header: Path, seed: int) -> Patient:
    random = np.random.default_rng([seed, int(header.stem)])
    kinds, inputs, parts = zip(*patient_examples(read_record(header), random), strict=True)
    kind, classes = np.repeat(kinds, list(map(len, parts))), np.concatenate(parts)
    groups = classes + len(CLASSES) * np.isin(kind, list(_REAL_WEIGHTS))
    damping = np.minimum(_FULL_WEIGHT_UP_TO / np.bincount(groups)[groups], 1) ** 0.5
    weights = np.array(list(map((_REAL_WEIGHTS | _SPLICED_WEIGHTS).get, kind)))
    weights *= np.where(classes, damping, 1 / _KEPT_N) * _CLASS_WEIGHTS[classes]
    kept = (classes > 0) | (random.random(len(classes)) < _KEPT_N)
    targets = np.eye(len(CLASSES), dtype=np.float32)[classes[kept]]
    examples = Examples(np.concatenate(inputs)[kept], targets)
    return Patient(examples, weights[kept] * _DATABASE_WEIGHTS[header.parent.name])


def fit(patients: Mapping[Path, Patient], random: Generator, effort: float) -> Perceptron:
    return fit_perceptron(
        Examples.join(each.examples for each in patients.values()),
        _HIDDEN,
        round(effort * _STEPS),
        random,
        shares=np.concatenate([each.weights for each in patients.values()]),
        regularisation=_REGULARISATION,
        batch=_BATCH,
    )
