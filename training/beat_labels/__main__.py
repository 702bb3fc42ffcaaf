"""`python -m training.beat_labels DATA` makes the shipped weights again.

DATA holds the folders mitdb and svdb. With `--folds`, it cross-validates by patient instead.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.special import softmax

import flowecg
from flowecg import Column, Indices, Perceptron, Samples
from flowecg.compare.scoring.labels import LabelScore, read_labels, score_labels
from flowecg_rhythm.beats import classifier
from flowecg_rhythm.beats.network import CLASSES, WEIGHTS_PATH, Layers
from flowecg_rhythm.beats.products import Floats
from training.beat_labels.examples import UNSCORED, patient_examples
from training.beat_labels.fit import Regularisation, fit
from training.beat_labels.records import DS1, SVDB_TRAINING, TRAINING, header, read_record

_STEPS = 2500
_REAL_WEIGHTS = {"first lead": 1.2, "second lead": 0.7, "distorted": 1.3}
_SPLICED_WEIGHTS = {
    "sinus": 1.0,
    "tachycardia": 2.0,
    "narrow": 2.0,
    "bundle branch": 0.5,
    "block": 1.5,
    "atrial": 0.35,
    "fibrillation": 0.6,
    "ventricular": 0.5,
    "paced": 0.6,
}
_CLASS_WEIGHTS = {"N": 1.0, "S": 3.0, "V": 2.5, "F": 3.0, "P": 3.0, "Q": 3.0}
_SVDB_WEIGHT = 1.6
_FULL_WEIGHT_UP_TO = 300
"""A patient's class, other than N, with more examples than this grows only by their square root."""
_TEACHERS = 5
_TEACHER = Regularisation(input_noise=0.4, adversarial_step=0.5, weight_decay=0.6)
_STUDENT = Regularisation(input_noise=0.25, adversarial_step=0.0, weight_decay=0.1)
_TRUTH_SHARE = 0.4
"""Of the student's targets. The teachers alone miss what only a few patients have."""


class TrainingSet(NamedTuple):
    features: Floats
    classes: Indices
    patients: Indices
    kinds: Column


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network of rhythm.labels.")
    parser.add_argument("data", type=Path, help="the folder that holds mitdb and svdb")
    parser.add_argument("--steps", type=int, default=_STEPS)
    parser.add_argument("--folds", type=int, help="cross-validate, and write nothing")
    parser.add_argument("--out", type=Path, default=WEIGHTS_PATH)
    options = parser.parse_args()
    beats = _training_set(options.data)
    if options.folds:
        _cross_validate(options.data, beats, options.folds, options.steps)
        return
    arrays: dict[str, Any] = {}
    for index, (matrix, bias) in enumerate(_train(beats, _weights(beats), options.steps)):
        arrays |= {f"matrix{index}": matrix, f"bias{index}": bias}
    np.savez(options.out, allow_pickle=False, **arrays)


def _training_set(data: Path) -> TrainingSet:
    parts = []
    for number in TRAINING:
        random = np.random.default_rng(number)
        for kind, found in patient_examples(read_record(data, number), random):
            kept = found.classes != UNSCORED
            origin = np.full(kept.sum(), number), np.full(kept.sum(), kind)
            parts.append((found.features[kept], found.classes[kept], *origin))
    return TrainingSet(*map(np.concatenate, zip(*parts, strict=True)))


def _weights(beats: TrainingSet) -> Samples:
    by_kind = np.zeros(len(beats.kinds))
    for kind, weight in (_REAL_WEIGHTS | _SPLICED_WEIGHTS).items():
        by_kind[beats.kinds == kind] = weight
    is_real = np.isin(beats.kinds, list(_REAL_WEIGHTS))
    groups = (2 * beats.patients + is_real) * len(CLASSES) + beats.classes
    damping = np.minimum(_FULL_WEIGHT_UP_TO / np.bincount(groups)[groups], 1) ** 0.5
    damping[beats.classes == CLASSES.index("N")] = 1
    by_class = np.array([_CLASS_WEIGHTS[label] for label in CLASSES])[beats.classes]
    by_database = np.where(np.isin(beats.patients, SVDB_TRAINING), _SVDB_WEIGHT, 1)
    weights: Samples = by_kind * damping * by_class * by_database
    return weights


def _train(beats: TrainingSet, weights: Samples, steps: int) -> Layers:
    """One network that imitates several, each of which misses some of the patients.

    A single fit depends much on its seed, and running several would be too slow.
    """
    random = np.random.default_rng(0)
    truth = np.eye(len(CLASSES), dtype=np.float32)[beats.classes]
    patients = random.permutation(np.unique(beats.patients[weights > 0]))
    targets = np.zeros_like(truth)
    for teacher in range(_TEACHERS):
        is_seen = ~np.isin(beats.patients, patients[teacher::_TEACHERS])
        layers = fit(beats.features, truth, weights * is_seen, steps, random, _TEACHER)
        targets += softmax(Perceptron(layers)(beats.features), axis=1) / _TEACHERS
    targets += _TRUTH_SHARE * (truth - targets)
    return fit(beats.features, targets, weights, 2 * steps, random, _STUDENT)


def _cross_validate(data: Path, beats: TrainingSet, folds: int, steps: int) -> None:
    """Prints the scores of the pipeline `rhythm` with networks that did not see the records."""
    scores: dict[int, LabelScore] = {}
    for fold in range(folds):
        held_out = TRAINING[fold::folds]
        network = Perceptron(
            _train(beats, _weights(beats) * ~np.isin(beats.patients, held_out), steps)
        )
        with mock.patch.object(classifier, "shipped_network", return_value=network):
            scores |= {number: _score(header(data, number)) for number in held_out}
    # One tachycardia in record 865 holds a third of the S beats.
    but_one = [number for number in SVDB_TRAINING if number != 865]
    for name, numbers in (("DS1", DS1), ("svdb", SVDB_TRAINING), ("svdb without 865", but_one)):
        pooled = sum((scores[number] for number in numbers), LabelScore())
        print(f"{name}: V F1 {pooled.of('V').f1:.1f}, S F1 {pooled.of('S').f1:.1f}")


def _score(path: Path) -> LabelScore:
    beats = flowecg.run("rhythm", path, channel=0)["beats"]
    return score_labels(read_labels(path), beats["sample"], beats["label"], beats.fs)


if __name__ == "__main__":
    main()
