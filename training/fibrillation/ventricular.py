"""Fits the ensemble of ventricular fibrillation, a member for each fold of cudb and vfdb."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from flowecg_rhythm.fibrillation import waveform
from flowecg_rhythm.fibrillation.network import Weights
from training.fibrillation.distortions import FS
from training.fibrillation.ensemble import merged
from training.fibrillation.fit import Example, fit
from training.fibrillation.splits import ventricular_folds
from training.fibrillation.ventricular_examples import WINDOWS, Strip, strips

# Fibrillation under louder noise is hardly to be seen, so it must not teach that noise is one.
_HIDDEN_WEIGHT = 0.2
_GAP_S = 3
_STRIPS_AT_ONCE = 12


def train(data: Path, random: Generator) -> Weights:
    folds = ventricular_folds(data)
    drawn = strips(data, random, [header for fold in folds for header in fold])
    parts = [drawn[first:][:_STRIPS_AT_ONCE] for first in range(0, len(drawn), _STRIPS_AT_ONCE)]
    pool = Example(*map(np.concatenate, zip(*map(_batch, parts), strict=True)))
    members = []
    for fold in folds:
        rows = [strip.sources.isdisjoint(fold) for strip in drawn]
        pools = [(Example(*(field[rows] for field in pool)), 32, 1.0)]
        members.append(
            fit(waveform.NETWORK, random, pools, widths=(32, 16, 24), steps=1500, weight_decay=0.3)
        )
    return merged(members)


def _batch(part: Sequence[Strip]) -> Example:
    """The strips are measured as one lead with gaps between them, which is faster."""
    leads = np.pad(
        [each.signal for each in part], ((0, 0), (0, _GAP_S * FS)), constant_values=np.nan
    )
    measured = waveform.frame_features(leads.ravel(), 0, float(FS), 0, leads.size // FS)
    features, usable = (
        each.reshape(len(part), -1, *each.shape[1:])[:, :WINDOWS] for each in measured
    )
    truth = np.array([each.truth[FS // 2 :: FS] for each in part], np.float32)
    is_hidden = (truth == 1) & (np.array([each.loudness for each in part]) > 1)
    weight = usable * np.isfinite(truth) * np.where(is_hidden, _HIDDEN_WEIGHT, 1.0)
    windows = np.where(usable, np.arange(WINDOWS), -1)
    return Example(
        features.astype(np.float32), windows, np.nan_to_num(truth), weight, np.zeros_like(truth)
    )
