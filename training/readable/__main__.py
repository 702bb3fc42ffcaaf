"""Fits the noise network of `quality.readable` and writes its weights."""

import numpy as np

from flowecg import Perceptron, Samples
from flowecg_quality.readability import WEIGHTS
from training import command
from training.fitting import Examples, fit_perceptron
from training.readable.examples import draw_examples
from training.readable.records import Stretch, training_stretches
from training.signals.noise import read_noises

STRIPS, STEPS = 20_000, 15_000


def train(
    stretches: dict[str, list[Stretch]], noises: list[Samples], effort: float, seed: int
) -> Perceptron:
    rng = np.random.default_rng(seed)
    parts = (draw_examples(rng, stretches, noises) for _ in range(int(effort * STRIPS)))
    return fit_perceptron(Examples.join(parts), (32, 16), int(effort * STEPS), rng)


def main() -> None:
    options = command.parser("readable", __doc__).parse_args()
    network = train(training_stretches(), read_noises(), options.effort, options.seed)
    command.save(options.out, WEIGHTS, command.arrays_of(network, "noise."))


if __name__ == "__main__":
    main()
