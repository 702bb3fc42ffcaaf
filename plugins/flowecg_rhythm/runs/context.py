"""Whether a beat belongs to a ventricular run, from what the classifier made of its neighbours."""

from pathlib import Path

import numpy as np

from flowecg import Indices, Perceptron
from flowecg_rhythm.beats.features import LeadFeatures
from flowecg_rhythm.beats.network import CLASSES
from flowecg_rhythm.beats.products import Floats

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
NEIGHBOURS, REACH_S = 2, 2.0
"""A beat is read with so many beats on each side, as far as they lie within this time."""

_FEATURES = (
    *("rr", "rr_to_previous", "rr_to_late", "rr_to_high", "usual_step"),
    *("width", "width_to_dominant", "t_size", "noise"),
    *("qrs beat dominant", "qrs beat previous", "qrs_in_scatters", "size of qrs beat dominant"),
    *("t beat dominant", "distance of early_slope", "p beat late", "p_steadiness", "sharpness"),
)
IS_READ = 0
SHARPNESS, UNLIKE_DOMINANT = (
    _FEATURES.index(name) - len(_FEATURES) for name in ("sharpness", "qrs beat dominant")
)
"""Columns of the evidence."""
_LARGEST_VALUE = 6.0


def run_network() -> Perceptron:
    """The network that `python -m training.runs` made. It gives log odds."""
    return Perceptron.load(WEIGHTS_PATH)


def evidence(leads: list[LeadFeatures], logits: Floats, weights: Floats) -> Floats:
    """A row for each beat. `logits` is (leads, classes, beats), and `weights` (leads, beats)."""
    chosen = [leads[0].names.index(name) for name in _FEATURES]
    against_n = logits[:, 1:] - logits[:, :1]
    features = np.array([lead.features.T[chosen] for lead in leads])
    mean = (np.hstack([against_n, features]) * weights[:, None]).sum(axis=0)
    # Artefact is often in one lead only, and the other still shows a conducted beat.
    least_v = np.where(weights > 0, against_n[:, CLASSES.index("V") - 1], np.inf).min(axis=0)
    is_read = weights.any(axis=0)
    rows = np.vstack([is_read, np.where(is_read, least_v, 0), mean]).T
    return np.asarray(rows.clip(-_LARGEST_VALUE, _LARGEST_VALUE), np.float32)


def neighbours(samples: Indices, beats: Indices, fs: float) -> Indices:
    """A row for each of `beats`, with itself in the middle. An absent neighbour is -1."""
    places = beats[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    known = places.clip(0, len(samples) - 1)
    is_near = np.abs(samples[known] - samples[beats, None]) <= REACH_S * fs
    return np.where(is_near & (known == places), places, -1)


def side_by_side(rows: Floats, places: Indices) -> Floats:
    """The network's input for each row of `neighbours`."""
    return (rows[places] * (places >= 0)[..., None]).reshape(len(places), -1)
