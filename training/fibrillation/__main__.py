"""Fits the networks of the two fibrillation nodes."""

from pathlib import Path

import numpy as np

from flowecg_rhythm.fibrillation import intervals, p_waves, waveform
from flowecg_rhythm.fibrillation.network import Network, Weights, read_weights
from training import command
from training.fibrillation import atrial_intervals, atrial_p_waves, ventricular

_NAMES = [network.name for network in (intervals.NETWORK, p_waves.NETWORK, waveform.NETWORK)]


def main(arguments: list[str] | None = None) -> None:
    parser = command.parser("fibrillation", __doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=_NAMES,
        default=_NAMES,
        help="without `intervals`, the P waves are fitted on top of the shipped intervals",
    )
    options = parser.parse_args(arguments)

    def save(network: Network, weights: Weights) -> Path:
        stored = {name: np.float32(values) for name, values in weights.items()}
        return command.save(options.out, network.path, stored)

    from_intervals = intervals.NETWORK.weights
    if intervals.NETWORK.name in options.only:
        fitted = atrial_intervals.train(np.random.default_rng(options.seed), options.effort)
        from_intervals = read_weights(save(intervals.NETWORK, fitted))
    if p_waves.NETWORK.name in options.only:
        random = np.random.default_rng(options.seed)
        save(p_waves.NETWORK, atrial_p_waves.train(random, options.effort, from_intervals))
    if waveform.NETWORK.name in options.only:
        random = np.random.default_rng(options.seed)
        save(waveform.NETWORK, ventricular.train(random, options.effort))


if __name__ == "__main__":
    main()
