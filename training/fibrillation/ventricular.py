"""Fits the ensemble of ventricular fibrillation, for shipping or for cross-validation."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from flowecg_rhythm.fibrillation import waveform
from flowecg_rhythm.fibrillation.network import Weights
from training import manifest
from training.fibrillation.distortions import FS
from training.fibrillation.fit import Example, fit
from training.fibrillation.ventricular_examples import WINDOWS, Strip, strips

# Under an artefact this many times its size, the heart's signal counts as hidden.
_HIDING_LOUDNESS = 1.5
# Hidden fibrillation must not teach that an artefact is one.
_HIDDEN_WEIGHT = 0.4
_FOLDS = 6
_GAP_S = 3
_STRIPS_AT_ONCE = 12


def marked_records(*parts: manifest.Part) -> list[Path]:
    return manifest.headers("cudb", *parts) + manifest.headers("vfdb", *parts)


def train(random: Generator, effort: float) -> Weights:
    return _fitted(random, _pool(strips(random, marked_records("training"), effort)), effort)


def cross_validate(random: Generator) -> Iterator[tuple[list[Path], Weights]]:
    """Each fold of all cudb and vfdb records, with an ensemble that was fitted without it."""
    marked = marked_records()
    drawn = strips(random, marked, 1.0)
    pool = _pool(drawn)
    for fold in manifest.folds(marked, _FOLDS):
        rows = [strip.sources.isdisjoint(fold) for strip in drawn]
        yield fold, _fitted(random, Example(*(field[rows] for field in pool)), 1.0)


def _fitted(random: Generator, pool: Example, effort: float) -> Weights:
    return fit(
        waveform.NETWORK,
        random,
        [(pool, 32)],
        widths=(32, 16, 24),
        steps=1800 * effort,
        weight_decay=0.3,
        members=3,
    )


def _pool(drawn: Sequence[Strip]) -> Example:
    parts = (drawn[at : at + _STRIPS_AT_ONCE] for at in range(0, len(drawn), _STRIPS_AT_ONCE))
    return Example(*map(np.concatenate, zip(*map(_batch, parts), strict=True)))


def _batch(part: Sequence[Strip]) -> Example:
    """The strips are measured as one lead with gaps between them, which is faster."""
    leads = np.pad(
        [each.signal for each in part], ((0, 0), (0, _GAP_S * FS)), constant_values=np.nan
    )
    measured = waveform.frame_features(leads.ravel(), 0, float(FS), 0, leads.size // FS)
    features, sizes = (
        each.reshape(len(part), -1, *each.shape[1:])[:, :WINDOWS] for each in measured
    )
    usable = np.isfinite(sizes)
    truth = np.array([each.truth[FS // 2 :: FS] for each in part], np.float32)
    is_hidden = np.array([each.loudness for each in part]) > _HIDING_LOUDNESS
    weight = np.isfinite(truth) * np.where(is_hidden & (truth == 1), _HIDDEN_WEIGHT, 1)
    return Example(
        features.astype("f"),
        np.where(usable, np.arange(WINDOWS), -1),
        np.stack([np.nan_to_num(truth), is_hidden], axis=-1),
        np.stack([weight * usable, 0.5 * usable], axis=-1),
        np.zeros_like(truth),
    )
