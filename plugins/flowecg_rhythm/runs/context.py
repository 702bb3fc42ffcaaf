"""Whether a beat belongs to a ventricular run, from what the classifier made of its neighbours."""

from pathlib import Path

import numpy as np

from flowecg import Perceptron
from flowecg_rhythm.beats.products import Floats

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
_LARGEST_VALUE = 6.0


def run_network() -> Perceptron:
    """It gives log odds."""
    return Perceptron.load(WEIGHTS_PATH)


def evidence(main: Floats, first_logits: Floats) -> Floats:
    """A row for each beat, from its `MAIN` columns. The network reads those of its `neighbours`."""
    rows = np.hstack([main, first_logits[:, 1:] - first_logits[:, :1]])
    return rows.clip(-_LARGEST_VALUE, _LARGEST_VALUE)
