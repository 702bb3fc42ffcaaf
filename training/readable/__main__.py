"""Fits the noise network of `quality.readable` and writes its weights. About two minutes."""

import argparse
import logging
import os
from pathlib import Path

import numpy as np

from flowecg_quality.readability import WEIGHTS
from training.detector.__main__ import save
from training.detector.fit import Examples, fit
from training.detector.records import read_noises
from training.readable.examples import draw_examples
from training.readable.records import artefacts, clean_stretches

STRIPS, STEPS = 20_000, 15_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.readable", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    if not os.environ.get("FLOWECG_DATA"):
        parser.error("set FLOWECG_DATA to the folder of records; docs/benchmarks.md says how")
    logging.getLogger("flowecg").setLevel(logging.ERROR)
    data, rng = Path(os.environ["FLOWECG_DATA"]), np.random.default_rng(seed)
    stretches, noises = clean_stretches(data) | {"artefacts": artefacts(data)}, read_noises(data)
    examples = Examples.join([draw_examples(rng, stretches, noises) for _ in range(STRIPS)])
    save(WEIGHTS, {"noise": fit(examples, (32, 16), STEPS, seed)})


if __name__ == "__main__":
    main()
