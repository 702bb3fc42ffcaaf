"""Fits the network of `quality.windows` to the beats of the installed `qrs.flow`."""

import numpy as np

from flowecg import Perceptron, Samples
from flowecg_qrs.flow.network import shipped_networks
from flowecg_quality.verdict import WEIGHTS
from training import command
from training.detector.augment import draw_strip
from training.detector.records import Labelled, training_records
from training.fitting import Examples, fit_perceptron
from training.signals.noise import read_noises
from training.windows.examples import examples_of

STRIPS, STEPS = 20_000, 15_000


def train(
    records: dict[str, list[Labelled]], noises: list[Samples], effort: float, seed: int
) -> Perceptron:
    rng, networks = np.random.default_rng(seed), shipped_networks()
    strips = (draw_strip(rng, records, noises) for _ in range(int(effort * STRIPS)))
    examples = Examples.join(examples_of(rng, strip, networks) for strip in strips)
    return fit_perceptron(examples, (32, 16), int(effort * STEPS), rng)


def main() -> None:
    options = command.parser("windows", __doc__).parse_args()
    network = train(training_records(), read_noises(), options.effort, options.seed)
    command.save(options.out, WEIGHTS, command.arrays_of(network, "quality."))


if __name__ == "__main__":
    main()
