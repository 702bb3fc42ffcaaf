"""Fits the beat classifier on the training part. Run `training.runs` after it."""

import numpy as np

from flowecg_rhythm.beats.classifier import WEIGHTS_PATH
from training import command
from training.beat_labels.fit import DATABASES, fit, patient
from training.beat_labels.records import training_headers


def main() -> None:
    options = command.parser("beat_labels", __doc__).parse_args()
    headers = training_headers(DATABASES, options.effort)
    patients = {header: patient(header, options.seed) for header in headers}
    network = fit(patients, np.random.default_rng(options.seed), options.effort)
    command.save(options.out, WEIGHTS_PATH, command.arrays_of(network))


if __name__ == "__main__":
    main()
