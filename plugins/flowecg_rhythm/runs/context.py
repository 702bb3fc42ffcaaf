"""Whether a beat belongs to a ventricular run, from what the classifier made of its neighbours."""

from pathlib import Path

import numpy as np

from flowecg import Indices, Perceptron
from flowecg_rhythm.beats.features import MAIN
from flowecg_rhythm.beats.products import Floats

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
_LARGEST_VALUE = 6.0


def run_network() -> Perceptron:
    """It gives log odds."""
    return Perceptron.load(WEIGHTS_PATH)


def run_inputs(rows: Floats, first_logits: Floats, places: Indices) -> Floats:
    """The network's inputs for each row of `neighbours`."""
    logits = first_logits[places]
    values = np.dstack([logits[..., 1:] - logits[..., :1], rows[places[..., None], MAIN]])
    values = values.clip(-_LARGEST_VALUE, _LARGEST_VALUE) * (places >= 0)[..., None]
    return np.asarray(values.reshape(len(places), -1))
