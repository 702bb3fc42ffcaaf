"""Corrects the classifier's labels where only the beats around show that they are in a run."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg_rhythm.beats.classifier import CLEAN_BELOW, MOST_CONFIDENT, classify
from flowecg_rhythm.beats.features import LeadFeatures
from flowecg_rhythm.beats.products import TINY, Floats, dot
from flowecg_rhythm.fibrillation.network import probability
from flowecg_rhythm.runs import context
from flowecg_rhythm.runs.sustained import WIDE_VOTE, SupraventricularRuns, VentricularTachycardia

_IN_RUN_ABOVE = 0.6
_SAME_SHAPE, _SAME_SHAPE_IN_RUN_ABOVE = 0.95, 0.2
"""A beat that correlates so with the V beat next to it needs only this probability."""
_CONDUCTED_BELOW = math.log(1 - 0.9)
"""Else it is conducted if it correlates by 0.9 with the dominant shape."""
_WIDE_BELOW = -1.7
"""The `sharpness` of a complex with no steep part, as in ventricular flutter."""


class JudgedBeats(NamedTuple):
    """A row for each beat."""

    samples: Indices
    rr_ms: Samples
    labels: Column
    confidence: Samples
    is_clear: Column
    """Whether the label holds in noise too."""
    evidence: Floats
    shapes: Floats
    """The QRS in all leads, each with the same energy, and together with 1."""
    qrs: Floats
    """This and the rest are of the first lead."""
    is_clean: Column
    centre_shift: Indices


def judge(leads: list[LeadFeatures], samples: Indices, rr_ms: Samples) -> JudgedBeats:
    """Each beat as the classifier sees it alone."""
    waves, first = [lead.beats.qrs for lead in leads], leads[0].beats
    shapes = np.hstack(
        [each / np.sqrt(len(waves) * dot(each, each) + TINY)[:, None] for each in waves]
    )
    is_clean = first.readable & (first.noise < CLEAN_BELOW)
    return JudgedBeats(
        samples, rr_ms, *classify(leads), shapes, first.qrs, is_clean, first.centre_shift
    )


class RunCorrection:
    """Holds each beat until its neighbours have been judged."""

    def __init__(self, fs: float) -> None:
        self.reach = math.floor(context.REACH_S * fs)
        """Add all beats up to so many samples after a beat before you take it."""
        self._fs = fs
        self._held: list[JudgedBeats] = []
        self._taken = 0
        self._tachycardia, self._s_runs = VentricularTachycardia(), SupraventricularRuns()

    def add(self, beats: JudgedBeats) -> None:
        parts = zip(*self._held, beats, strict=True)
        self._held = [JudgedBeats._make(map(np.concatenate, parts))]

    def take(self, count: int) -> JudgedBeats:
        """The oldest `count` beats, at least one."""
        (held,), first, end = self._held, self._taken, self._taken + count
        self._taken = min(end, context.NEIGHBOURS)
        self._held = [JudgedBeats._make(each[end - self._taken :].copy() for each in held)]
        beats = JudgedBeats._make(each[first:end].copy() for each in held)
        labels, confidence, was_v = beats.labels, beats.confidence, beats.labels == "V"
        places = context.neighbours(held.samples, np.arange(first, end), self._fs)
        rows, chance = _in_runs(held, places)
        confidence[rows] = np.where(was_v[rows], confidence[rows], chance)
        labels[rows], beats.is_clear[rows] = "V", True
        is_wide = beats.evidence[:, context.SHARPNESS] < _WIDE_BELOW
        votes = np.where(was_v, 1.0, WIDE_VOTE * is_wide)
        is_sustained = self._tachycardia.extend(
            labels, confidence, beats.rr_ms, beats.shapes, votes
        )
        beats.is_clear[is_sustained] = True
        ahead = places[:, context.NEIGHBOURS :]
        s_intervals = np.append(np.where(held.labels == "S", held.rr_ms, np.nan), np.nan)[ahead]
        self._s_runs.correct(labels, beats.rr_ms, s_intervals)
        return beats._replace(confidence=confidence.round(2))


def _in_runs(beats: JudgedBeats, places: Indices) -> tuple[Indices, Samples]:
    """Which rows of `context.neighbours` are of beats in a run, and with what probability."""
    is_v, own = np.append(beats.labels == "V", False)[places], places[:, context.NEIGHBOURS]
    rows = np.flatnonzero(is_v.any(axis=1) & (beats.evidence[own, context.IS_READ] > 0))
    if not len(rows):
        return rows, np.empty(0)
    places, is_v, own = places[rows], is_v[rows], own[rows]
    log_odds = context.run_network()(context.side_by_side(beats.evidence, places))
    chance = np.minimum(probability(log_odds.astype(np.float64)), MOST_CONFIDENT)
    before, after = (
        is_v[:, side] & (dot(beats.shapes[own], beats.shapes[places[:, side]]) > _SAME_SHAPE)
        for side in (context.NEIGHBOURS - 1, context.NEIGHBOURS + 1)
    )
    least = np.select(
        [
            is_v[:, context.NEIGHBOURS],
            before | after,
            beats.evidence[own, context.UNLIKE_DOMINANT] < _CONDUCTED_BELOW,
        ],
        [_IN_RUN_ABOVE, _SAME_SHAPE_IN_RUN_ABOVE, 1],
        np.minimum(_IN_RUN_ABOVE, beats.confidence[own]),
    )
    return rows[chance > least], chance[chance > least]
