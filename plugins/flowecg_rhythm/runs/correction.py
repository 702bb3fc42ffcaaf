"""Gives a beat its final label, once the beats around show whether it is in a run."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg_rhythm.beats.classifier import (
    MOST_CONFIDENT,
    NEIGHBOURS,
    REACH_S,
    Classified,
    neighbours,
    shipped_classifier,
    side_by_side,
)
from flowecg_rhythm.beats.features import IS_READ, MAIN, Features
from flowecg_rhythm.beats.products import TINY, Floats, dot
from flowecg_rhythm.beats.shapes import SHARPNESS, UNLIKE_DOMINANT
from flowecg_rhythm.fibrillation.network import probability
from flowecg_rhythm.runs.context import evidence, run_network
from flowecg_rhythm.runs.sustained import WIDE_VOTE, SupraventricularRuns, VentricularTachycardia

_IN_RUN_ABOVE = 0.6
_SAME_SHAPE, _SAME_SHAPE_IN_RUN_ABOVE = 0.95, 0.2
"""A beat that correlates so with the V beat next to it needs only this probability."""
_CONDUCTED_BELOW = math.log(1 - 0.9)
"""Else it is conducted if it correlates by 0.9 with the dominant shape."""
_FAST_BELOW_MS = 700.0
"""A slower run has one shape. So a beat of another shape must come sooner, or the next two must."""
_WIDE_BELOW = -1.7
"""The `sharpness` of a complex with no steep part, as in ventricular flutter."""
_DOUBTFUL_BELOW = 0.7
_SHARPNESS, _UNLIKE_DOMINANT, _IS_READ = map(
    list(MAIN).index, (SHARPNESS, UNLIKE_DOMINANT, IS_READ)
)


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
    sums: Floats
    main: Floats
    evidence: Floats
    shapes: Floats
    """The QRS in all leads, each with the same energy, and together with 1."""
    is_clean: Column
    """This and the rest are as in `Features`."""
    is_familiar: Column
    qrs: Floats
    centre_shift: Indices


class RunCorrection:
    """Holds each beat until its neighbours have come."""

    def __init__(self, fs: float) -> None:
        self.reach = math.floor(REACH_S * fs)
        """Add all beats up to so many samples after a beat before you take it."""
        self._fs, self._classifier = fs, shipped_classifier()
        self._held: list[_Held] = []
        self._taken = 0
        self._tachycardia, self._s_runs = VentricularTachycardia(), SupraventricularRuns()

    def add(self, features: Features, samples: Indices, rr_ms: Samples) -> Classified:
        """Gives the first labels of these beats."""
        first, new = self._judge(features, samples, rr_ms)
        self._held.append(new)
        self._held = [_Held._make(map(np.concatenate, zip(*self._held, strict=True)))]
        return first

    def revise_opening(self, describe: Callable[[Indices, Samples], Features]) -> None:
        """Before the first `take`, describe anew the first beat and those within its reach."""
        (held,) = self._held
        count = held.samples.searchsorted(held.samples[0] + self.reach, "right")
        beats = held.samples[:count], held.rr_ms[:count]
        for name, new in self._judge(describe(*beats), *beats)[1]._asdict().items():
            getattr(held, name)[:count] = new

    def _judge(
        self, features: Features, samples: Indices, rr_ms: Samples
    ) -> tuple[Classified, _Held]:
        sums, main = self._classifier.own_sums(features.rows), features.rows.take(MAIN, axis=1)
        first, qrs = self._classifier.first(sums, main[:, _IS_READ] > 0), features.qrs
        shapes = qrs / np.sqrt(qrs.shape[1] * np.einsum("ijk,ijk->ij", qrs, qrs) + TINY)[..., None]
        judged = first.labels, sums, main, evidence(main, first.logits), shapes
        return first, _Held(samples, rr_ms, *judged, *features[1:])

    def take(self, count: int) -> JudgedBeats:
        """The oldest `count` beats, at least one."""
        (held,), own = self._held, slice(self._taken, self._taken + count)
        self._taken = min(own.stop, NEIGHBOURS)
        self._held = [_Held._make(each[own.stop - self._taken :].copy() for each in held)]
        places = neighbours(held.samples, np.arange(own.start, own.stop), self._fs)
        is_read, later = (
            held.main[own, _IS_READ] > 0,
            side_by_side(held.main, places[:, NEIGHBOURS + 1 :]),
        )
        labels, confidence, _ = self._classifier.final(held.sums[own], is_read, later)
        around = np.append(held.first_labels, "")[places]
        around[:, NEIGHBOURS], was_v, rr_ms = labels, labels == "V", held.rr_ms[own]
        is_clear = _is_undisturbed(held, places) & (confidence >= _DOUBTFUL_BELOW)
        rows, chance = _in_runs(held, places, around == "V", confidence)
        confidence[rows] = np.where(was_v[rows], confidence[rows], chance)
        labels[rows], is_clear[rows] = "V", True
        is_wide = held.main[own, _SHARPNESS] < _WIDE_BELOW
        votes = np.where(was_v, 1.0, WIDE_VOTE * is_wide)
        is_clear |= self._tachycardia.extend(labels, confidence, rr_ms, held.shapes[own], votes)
        s_intervals = np.where(around == "S", held.rr_ms[places], np.nan)[:, NEIGHBOURS:]
        self._s_runs.correct(labels, confidence, rr_ms, s_intervals)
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
    rows = np.flatnonzero(is_v.any(axis=1) & (beats.main[own, _IS_READ] > 0))
    if not len(rows):
        return rows, np.empty(0)
    places, is_v, own = places[rows], is_v[rows], own[rows]
    log_odds = run_network()(side_by_side(beats.evidence, places))
    chance = np.minimum(probability(log_odds.astype(np.float64)), MOST_CONFIDENT)
    shapes = beats.shapes.reshape(len(beats.shapes), -1)
    before, after = (
        is_v[:, side] & (dot(shapes[own], shapes[places[:, side]]) > _SAME_SHAPE)
        for side in (NEIGHBOURS - 1, NEIGHBOURS + 1)
    )
    is_conducted = beats.main[own, _UNLIKE_DOMINANT] < _CONDUCTED_BELOW
    is_fast = (beats.rr_ms[places] < _FAST_BELOW_MS) & (places >= 0)
    is_in_fast_run = is_fast[:, NEIGHBOURS] | is_fast[:, NEIGHBOURS + 1 :].all(axis=1)
    stays = is_conducted | (beats.first_labels[own] == "P") | ~is_in_fast_run
    least = np.select(
        [is_v[:, NEIGHBOURS], before | after, stays],
        [_IN_RUN_ABOVE, _SAME_SHAPE_IN_RUN_ABOVE, 1],
        np.minimum(_IN_RUN_ABOVE, confidence[rows]),
    )
    return rows[chance > least], chance[chance > least]
