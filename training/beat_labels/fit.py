"""How much each example counts, and the fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from flowecg import Perceptron, Samples
from flowecg_rhythm.beats.classifier import CLASSES
from training.beat_labels.examples import patient_examples
from training.beat_labels.records import read_record
from training.fitting import Examples, Regularisation, fit_perceptron

_REAL_WEIGHTS = {"real": 1.2, "distorted": 1.6, "fast": 0.7}
_SPLICED_WEIGHTS = {"sinus": 0.7, "tachycardia": 1.5, "narrow": 1.5, "bundle branch": 0.3}
_SPLICED_WEIGHTS |= {
    "block": 1,
    "atrial": 0.35,
    "fibrillation": 0.4,
    "ventricular": 0.4,
    "paced": 0.5,
}
_CLASS_WEIGHTS = np.array([1, 3, 2.5, 3, 3, 3])
_DATABASE_WEIGHTS = {"mitdb": 1.0, "svdb": 1.6, "healthy": 0.6}
DATABASES = tuple(_DATABASE_WEIGHTS)
_FULL_WEIGHT_UP_TO = 300
"""A patient's class, other than N, with more examples than this grows only by their square root."""
_KEPT_N = 0.3
_HIDDEN, _STEPS, _BATCH, _TEACHERS = (64, 32), 2000, 256, 4
_TEACHER = Regularisation(input_noise=0.2, adversarial_step=1.3, weight_decay=0.3)
_STUDENT = Regularisation(input_noise=0.2, adversarial_step=0.0, weight_decay=0.1)
_TRUTH_SHARE = 0.3
"""Of the student's targets. The teachers alone miss what only a few patients have."""


class Patient(NamedTuple):
    examples: Examples
    weights: Samples


def patient(header: Path, seed: int, effort: float) -> Patient:
    random = np.random.default_rng([seed, int(header.stem)])
    kinds, inputs, parts = zip(*patient_examples(read_record(header), random, effort), strict=True)
    kind, classes = np.repeat(kinds, list(map(len, parts))), np.concatenate(parts)
    groups = classes + len(CLASSES) * np.isin(kind, list(_REAL_WEIGHTS))
    damping = np.minimum(2 * _FULL_WEIGHT_UP_TO / np.bincount(groups)[groups], 1) ** 0.5
    weights = np.array(list(map((_REAL_WEIGHTS | _SPLICED_WEIGHTS).get, kind)))
    weights *= np.where(classes, damping, 1 / _KEPT_N) * _CLASS_WEIGHTS[classes]
    kept = (classes > 0) | (random.random(len(classes)) < _KEPT_N)
    targets = np.eye(len(CLASSES), dtype=np.float32)[classes[kept]]
    examples = Examples(np.concatenate(inputs)[kept].astype(np.float16), targets)
    return Patient(examples, weights[kept] * _DATABASE_WEIGHTS[header.parent.name])


def fit(patients: Mapping[Path, Patient], random: Generator, effort: float) -> Perceptron:
    """One network that imitates several. A single fit depends much on its seed."""
    inputs, truth = examples = Examples.join(each.examples for each in patients.values())
    weights = np.concatenate([each.weights for each in patients.values()])

    def fitted(examples: Examples, steps: float, regularisation: Regularisation) -> Perceptron:
        options = {"shares": weights, "regularisation": regularisation, "batch": _BATCH}
        return fit_perceptron(examples, _HIDDEN, round(effort * steps), random, **options)

    teachers = [fitted(examples, _STEPS, _TEACHER) for _ in range(_TEACHERS)]
    taught = np.mean([softmax(each(inputs), axis=1) for each in teachers], axis=0)
    return fitted(Examples(inputs, taught + _TRUTH_SHARE * (truth - taught)), 2 * _STEPS, _STUDENT)
