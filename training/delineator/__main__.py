"""Fits the network of `waves.flow` on LUDB."""

import numpy as np

from flowecg_morphology.waves.network import WEIGHTS_PATH
from training import command, manifest
from training.delineator.examples import batches
from training.delineator.fit import fit, initial_weights
from training.delineator.strips import read_ludb

_STEPS = 50_000


def main() -> None:
    options = command.parser("delineator", __doc__).parse_args()
    random = np.random.default_rng(options.seed)
    examples = batches(random, [read_ludb(each) for each in manifest.headers("ludb", "training")])
    weights = fit(examples, int(options.effort * _STEPS), initial_weights(random))
    command.save(options.out, WEIGHTS_PATH, weights._asdict())


if __name__ == "__main__":
    main()
