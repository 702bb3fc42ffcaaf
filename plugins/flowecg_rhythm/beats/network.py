"""The small network that gives the probability of each class from a beat's features."""

from pathlib import Path

from flowecg import Perceptron
from flowecg_rhythm.beats.products import Floats

CLASSES = "NSVFPQ"
WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

Layers = list[tuple[Floats, Floats]]


def shipped_network() -> Perceptron:
    """The network that `python -m training.beat_labels` made. It gives logits."""
    return Perceptron.load(WEIGHTS_PATH, "matrix")
