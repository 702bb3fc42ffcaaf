"""The detector's three networks. Each gives log odds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg import Perceptron

Floats = NDArray[np.float32]

WEIGHTS = Path(__file__).with_name("weights.npz")


class Networks(NamedTuple):
    screen: Perceptron
    waveform: Perceptron
    decision: Perceptron


def shipped_networks() -> Networks:
    return Networks(
        *(Perceptron.load(WEIGHTS, f"{n}.weights", f"{n}.bias") for n in Networks._fields)
    )
