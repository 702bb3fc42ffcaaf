"""Gives a beat its final label, once the beats around show whether it is in a run."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg_rhythm.beats.classifier import (
    MOST_CONFIDENT,
    NEIGHBOURS,
    REACH_S,
    Classified,
    classify,
    final_inputs,
    first_inputs,
    neighbours,
)
from flowecg_rhythm.beats.features import IS_READ, Features
from flowecg_rhythm.beats.products import TINY, Floats, dot
from flowecg_rhythm.beats.shapes import SHARPNESS, UNLIKE_DOMINANT
from flowecg_rhythm.fibrillation.network import probability
from flowecg_rhythm.runs.context import run_inputs, run_network
from flowecg_rhythm.runs.sustained import WIDE_VOTE, SupraventricularRuns, VentricularTachycardia

_IN_RUN_ABOVE = 0.6
_SAME_SHAPE, _SAME_SHAPE_IN_RUN_ABOVE = 0.95, 0.2
"""A beat that correlates so with the V beat next to it needs only this probability."""
_CONDUCTED_BELOW = math.log(1 - 0.9)
"""Else it is conducted if it correlates by 0.9 with the dominant shape."""
_WIDE_BELOW = -1.7
"""The `sharpness` of a complex with no steep part, as in ventricular flutter."""
_DOUBTFUL_BELOW = 0.7


class JudgedBeats(NamedTuple):
    samples: Indices
    labels: Column
    confidence: Samples
    is_clear: Column
    """Whether the label holds in noise too: it is not doubtful, and from the beat before to the
    next a lead is clean or shows only familiar shapes."""
    qrs: Floats
    """This and the rest are of the first lead."""
    is_clean: Column
    centre_shift: Indices


class _Held(NamedTuple):
    samples: Indices
    rr_ms: Samples
    first_labels: Column
    first_logits: Floats
    shapes: Floats
    """The QRS in all leads, each with the same energy, and together with 1."""
    rows: Floats
    """This and the rest are the `Features`."""
    is_clean: Column
    is_familiar: Column
    qrs: Floats
    centre_shift: Indices


class RunCorrection:
    """Holds each beat until its neighbours have come."""

    def __init__(self, fs: float) -> None:
        self.reach = math.floor(REACH_S * fs)
        """Add all beats up to so many samples after a beat before you take it."""
        self._fs = fs
        self._held: list[_Held] = []
        self._taken = 0
        self._tachycardia, self._s_runs = VentricularTachycardia(), SupraventricularRuns()

    def add(self, features: Features, samples: Indices, rr_ms: Samples) -> Classified:
        """Gives the first labels of these beats."""
        first, qrs = classify(first_inputs(features.rows)), features.qrs
        sizes = np.sqrt(qrs.shape[1] * np.einsum("ijk,ijk->ij", qrs, qrs) + TINY)
        shapes = (qrs / sizes[..., None]).reshape(len(qrs), -1)
        new = _Held(samples, rr_ms, first.labels, first.logits, shapes, *features)
        self._held = [_Held._make(map(np.concatenate, zip(*self._held, new, strict=True)))]
        return first

    def take(self, count: int) -> JudgedBeats:
        """The oldest `count` beats, at least one."""
        (held,), own = self._held, slice(self._taken, self._taken + count)
        self._taken = min(own.stop, NEIGHBOURS)
        self._held = [_Held._make(each[own.stop - self._taken :].copy() for each in held)]
        places = neighbours(held.samples, np.arange(own.start, own.stop), self._fs)
        labels, confidence, _ = classify(final_inputs(held.rows, places))
        around = np.append(held.first_labels, "")[places]
        around[:, NEIGHBOURS], was_v, rr_ms = labels, labels == "V", held.rr_ms[own]
        is_clear = _is_undisturbed(held, places) & (confidence >= _DOUBTFUL_BELOW)
        rows, chance = _in_runs(held, places, around == "V", confidence)
        confidence[rows] = np.where(was_v[rows], confidence[rows], chance)
        labels[rows], is_clear[rows] = "V", True
        is_wide = (held.rows[own, SHARPNESS] < _WIDE_BELOW) & (held.rows[own, IS_READ] > 0)
        votes = np.where(was_v, 1.0, WIDE_VOTE * is_wide)
        is_clear |= self._tachycardia.extend(labels, confidence, rr_ms, held.shapes[own], votes)
        s_intervals = np.where(around == "S", held.rr_ms[places], np.nan)[:, NEIGHBOURS:]
        self._s_runs.correct(labels, rr_ms, s_intervals)
        first_lead = held.qrs[own, 0], held.is_clean[own, 0], held.centre_shift[own]
        return JudgedBeats(held.samples[own], labels, confidence.round(2), is_clear, *first_lead)


def _is_undisturbed(beats: _Held, places: Indices) -> Column:
    before, own, after = places[:, NEIGHBOURS - 1 : NEIGHBOURS + 2].T
    three = np.where([before < 0, own < 0, after < 0], own, [before, own, after])
    is_familiar = beats.is_familiar[three].all(axis=0) & (after >= 0)[:, None]
    return np.asarray((beats.is_clean[three].all(axis=0) | is_familiar).any(axis=1))


def _in_runs(
    beats: _Held, places: Indices, is_v: Column, confidence: Samples
) -> tuple[Indices, Samples]:
    """Which rows of `neighbours` are of beats in a run, and with what probability."""
    own = places[:, NEIGHBOURS]
    rows = np.flatnonzero(is_v.any(axis=1) & (beats.rows[own, IS_READ] > 0))
    if not len(rows):
        return rows, np.empty(0)
    places, is_v, own = places[rows], is_v[rows], own[rows]
    log_odds = run_network()(run_inputs(beats.rows, beats.first_logits, places))
    chance = np.minimum(probability(log_odds.astype(np.float64)), MOST_CONFIDENT)
    before, after = (
        is_v[:, side] & (dot(beats.shapes[own], beats.shapes[places[:, side]]) > _SAME_SHAPE)
        for side in (NEIGHBOURS - 1, NEIGHBOURS + 1)
    )
    least = np.select(
        [is_v[:, NEIGHBOURS], before | after, beats.rows[own, UNLIKE_DOMINANT] < _CONDUCTED_BELOW],
        [_IN_RUN_ABOVE, _SAME_SHAPE_IN_RUN_ABOVE, 1],
        np.minimum(_IN_RUN_ABOVE, confidence[rows]),
    )
    return rows[chance > least], chance[chance > least]
