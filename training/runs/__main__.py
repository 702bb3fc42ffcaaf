"""`python -m training.runs DATA` makes the shipped weights again.

DATA holds the folders mitdb, svdb, healthy, nstdb, vfdb, cudb and alarms. Run it again whenever the
beat classifier has been fitted anew, since this network reads that one's output.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from flowecg_rhythm.runs.context import WEIGHTS_PATH
from training.runs.examples import all_examples
from training.runs.fit import fit, training_set


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that finds ventricular runs.")
    parser.add_argument("data", type=Path, help="the folder that holds the databases")
    parser.add_argument("--out", type=Path, default=WEIGHTS_PATH)
    options = parser.parse_args()
    arrays: dict[str, Any] = {}
    for index, (weights, bias) in enumerate(fit(training_set(all_examples(options.data)))):
        arrays |= {f"weights{index}": weights.astype("f"), f"bias{index}": bias.astype("f")}
    np.savez(options.out, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
