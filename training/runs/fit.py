"""Fits the network with scikit-learn."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier

from flowecg import Column, Samples
from flowecg_rhythm.beats.classifier import classify
from flowecg_rhythm.beats.network import Layers
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.runs.context import neighbours, side_by_side
from training.beat_labels.examples import UNSCORED
from training.runs.examples import NO_RUN, V_RUN, Examples

_HIDDEN, _MEMBERS = 16, 3
_BATCH, _BATCHES = 512, 300
_INPUT_NOISE, _DECAY = 0.35, 0.1
_OFFSETS = (0.0, 0.4, 0.4)
"""In standard deviations. The classifier has seen these patients, and errs more on others. A fixed
offset to each of its features makes it err as it does there: alike on all beats of one signal."""
_KIND_WEIGHTS = {"real": 1.0, "distorted": 1.0, "noisy": 1.0, "spliced": 0.3, "rhythm": 0.7}
_KIND_WEIGHTS |= {"alarm": 4.0}
_FULL_WEIGHT_UP_TO = 150
"""More beats in runs than this, of one patient and kind, count only by their square root."""


class TrainingSet(NamedTuple):
    features: Floats
    in_run: Column
    weights: Samples
    patients: Column


def training_set(examples: Iterable[tuple[str, str, Examples]]) -> TrainingSet:
    random, examples = np.random.default_rng(0), list(examples)
    some = np.vstack([each.leads[0].features[::20] for *_, each in examples])
    spread = np.ptp(np.percentile(some, [5, 95], axis=0), axis=0).astype(np.float32) / 3.3
    parts = []
    for patient, kind, (leads, samples, fs, classes) in examples:
        for size in _OFFSETS:
            offset = size * spread * random.standard_normal(len(spread), np.float32)
            seen = classify([lead._replace(features=lead.features + offset) for lead in leads])
            places = neighbours(samples, np.arange(len(samples)), fs)
            # The network is only asked near a V beat.
            near_v = np.append(seen.labels == "V", False)[places].any(axis=1)
            if len(kept := np.flatnonzero(near_v & (classes != UNSCORED))):
                rows = side_by_side(seen.evidence, places[kept])
                weights = np.full(len(kept), _KIND_WEIGHTS[kind])
                origin = np.full(len(kept), patient), np.full(len(kept), f"{patient} {kind}")
                parts.append((rows, classes[kept], weights, *origin))
    features, classes, weights, patients, sources = map(np.concatenate, zip(*parts, strict=True))
    groups = 3 * np.unique(sources, return_inverse=True)[1] + classes
    damping = np.minimum(_FULL_WEIGHT_UP_TO / np.bincount(groups)[groups], 1) ** 0.5
    weights *= np.where(classes == NO_RUN, 0.5, damping)
    return TrainingSet(features, classes == V_RUN, weights, patients)


def fit(beats: TrainingSet, left_out: Iterable[str] = ()) -> Layers:
    """Several small networks side by side as one, which gives the mean of their log odds."""
    random = np.random.default_rng(0)
    weights = beats.weights * ~np.isin(beats.patients, list(left_out))
    mean, scale = beats.features[::7].mean(axis=0), beats.features[::7].std(axis=0) + 0.05
    members = []
    for seed in range(_MEMBERS):
        member = MLPClassifier((_HIDDEN,), alpha=_DECAY, batch_size=_BATCH, random_state=seed)
        member.set_params(learning_rate_init=5e-3)
        drawn = random.choice(len(weights), _BATCH * _BATCHES, p=weights / weights.sum())
        rows = (beats.features[drawn] - mean) / scale
        rows += _INPUT_NOISE * random.standard_normal(rows.shape, np.float32)
        members.append(member.partial_fit(rows, beats.in_run[drawn], classes=[False, True]))
    first = np.hstack([each.coefs_[0] for each in members]) / scale[:, None]
    first_bias = np.hstack([each.intercepts_[0] for each in members]) - mean @ first
    second = np.vstack([each.coefs_[1] for each in members]) / _MEMBERS
    return [(first, first_bias), (second, np.mean([e.intercepts_[1] for e in members], axis=0))]
