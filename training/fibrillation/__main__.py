"""`python -m training.fibrillation DATA [NETWORK ...]` makes the shipped weights again."""

import argparse
import logging
from pathlib import Path

import numpy as np

from flowecg_rhythm.fibrillation import intervals, p_waves, waveform
from training.fibrillation import atrial_intervals, atrial_p_waves, ventricular

# In this order, since the P waves are fitted on top of the saved network of intervals.
_TRAINERS = {
    intervals.NETWORK: atrial_intervals.train,
    p_waves.NETWORK: atrial_p_waves.train,
    waveform.NETWORK: ventricular.train,
}


def main() -> None:
    names = [network.name for network in _TRAINERS]
    parser = argparse.ArgumentParser(description="Train the networks of the fibrillation nodes.")
    parser.add_argument("data", type=Path, help="the folder of databases, as in FLOWECG_DATA")
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(names))
    options = parser.parse_args()
    if unknown := set(options.networks) - set(names):
        parser.error(f"unknown network {', '.join(unknown)}; choose from {', '.join(names)}")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("flowecg").setLevel(logging.ERROR)
    for network, train in _TRAINERS.items():
        if network.name in (options.networks or names):
            np.savez_compressed(network.path, **train(options.data, np.random.default_rng(0)))


if __name__ == "__main__":
    main()
