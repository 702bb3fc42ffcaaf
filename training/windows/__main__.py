"""Fits the network of `quality.windows` to the beats of the installed `qrs.flow`."""

from itertools import chain

import numpy as np
from numpy.random import Generator

from flowecg import Perceptron, Samples
from flowecg_qrs.flow.network import shipped_networks
from flowecg_quality.verdict import WEIGHTS
from training import command
from training.detector.augment import draw_strip
from training.detector.records import Labelled, training_records
from training.fitting import Examples, fit_perceptron
from training.signals.noise import make_noise, read_noises
from training.signals.strips import Strip
from training.windows.examples import examples_of

STRIPS, STEPS = 32_000, 40_000
NOISE_SHARE = 0.08
"""Further strips hold noise alone, which a detector may take for a rhythm."""


def train(
    records: dict[str, list[Labelled]], noises: list[Samples], effort: float, seed: int
) -> Perceptron:
    rng, networks = np.random.default_rng(seed), shipped_networks()
    count = int(effort * STRIPS)
    strips = chain(
        (draw_strip(rng, records, noises) for _ in range(count)),
        (_noise_alone(rng, noises) for _ in range(int(NOISE_SHARE * count))),
    )
    examples = Examples.join(examples_of(rng, strip, networks) for strip in strips)
    return fit_perceptron(examples, (64, 32), int(effort * STEPS), rng)


def _noise_alone(rng: Generator, noises: list[Samples]) -> Strip:
    return Strip(make_noise(rng, noises, 10_000, 250.0), 250.0, np.empty(0))


def main() -> None:
    options = command.parser("windows", __doc__).parse_args()
    network = train(training_records(), read_noises(), options.effort, options.seed)
    command.save(options.out, WEIGHTS, command.arrays_of(network, "quality."))


if __name__ == "__main__":
    main()
