"""Fits the network for ventricular runs on the training part. It reads the shipped classifier."""

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from flowecg_rhythm.beats.classifier import shipped_classifier, side_by_side
from flowecg_rhythm.beats.features import IS_READ, MAIN
from flowecg_rhythm.runs.context import WEIGHTS_PATH, evidence
from training import command
from training.beat_labels.examples import UNSCORED
from training.fitting import Examples, Regularisation, fit_perceptron
from training.runs.examples import IN_RUN, all_examples

_HIDDEN, _STEPS = (48,), 1000
_REGULARISATION = Regularisation(input_noise=0.35, weight_decay=0.1)
_OFFSETS = (0.0, 0.4, 0.4)
"""In standard deviations. The classifier has seen these patients, and errs more on others. A fixed
offset to each of its features makes it err as it does there: alike on all beats of one signal."""
_KIND_WEIGHTS = {"real": 1, "distorted": 0.5, "noisy": 0.5, "spliced": 0.15, "rhythm": 0.7}
_KIND_WEIGHTS |= {"alarm": 4}
_NO_RUN_WEIGHT = 0.35
_FULL_WEIGHT_UP_TO = 150
"""More beats in runs than this, of one record and kind, count only by their square root."""


def training_set(random: Generator, effort: float) -> tuple[Examples, Samples]:
    signals, classifier = list(all_examples(random, effort)), shipped_classifier()
    spread = np.vstack([found.rows[::20] for _, _, found, _ in signals]).std(axis=0)
    parts, weights, sources = [], [], []
    for record, kind, found, classes in signals:
        places = found.neighbours()
        for size in _OFFSETS:
            offset = size * spread * random.standard_normal(len(spread), np.float32)
            rows = found.rows + offset * (found.rows != 0)  # One lead has no spread.
            seen = classifier.first(classifier.own_sums(rows), found.rows[:, IS_READ] > 0)
            # The network is only asked near a V beat.
            near_v = np.append(seen.labels == "V", False)[places].any(axis=1)
            if len(kept := np.flatnonzero(near_v & (classes != UNSCORED))):
                inputs = side_by_side(evidence(rows[:, MAIN], seen.logits), places[kept])
                parts.append(Examples(inputs, np.float32(classes[kept] == IN_RUN)))
                weights += [_KIND_WEIGHTS[kind]] * len(kept)
                sources += [f"{record} {kind}"] * len(kept)
    examples, groups = Examples.join(parts), np.unique(sources, return_inverse=True)[1]
    in_runs = np.bincount(groups, examples.targets).clip(_FULL_WEIGHT_UP_TO)[groups]
    damping = (_FULL_WEIGHT_UP_TO / in_runs) ** 0.5
    return examples, weights * np.where(examples.targets, damping, _NO_RUN_WEIGHT)


def main() -> None:
    options = command.parser("runs", __doc__).parse_args()
    random, steps = np.random.default_rng(options.seed), round(options.effort * _STEPS)
    examples, shares = training_set(random, options.effort)
    network = fit_perceptron(
        examples, _HIDDEN, steps, random, shares=shares, regularisation=_REGULARISATION
    )
    command.save(options.out, WEIGHTS_PATH, command.arrays_of(network))


if __name__ == "__main__":
    main()
