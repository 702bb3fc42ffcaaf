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

_SAME_SHAPE, _TWIN_SHARE = 0.95, 1 / 3
"""A beat with the shape of the V beat next to it needs only this share of the threshold."""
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

    def __init__(self, fs: float, threshold: float) -> None:
        self.reach = math.floor(context.REACH_S * fs)
        """Add all beats up to so many samples after a beat before you take it."""
        self._fs, self._threshold = fs, threshold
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
        is_v = np.append(held.labels == "V", False)[places]
        if len(rows := np.flatnonzero(is_v.any(axis=1) & (beats.evidence[:, context.IS_READ] > 0))):
            chance = _chance_of_run(held, places[rows])
            has_twin = (is_v[rows] & (_likeness(held, places[rows]) > _SAME_SHAPE))[:, 1::2]
            least = self._threshold * np.where(has_twin.any(axis=1), _TWIN_SHARE, 1)
            least = np.where(was_v[rows], self._threshold, np.minimum(least, confidence[rows]))
            in_run = chance > least
            rows, chance = rows[in_run], chance[in_run]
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


def _chance_of_run(beats: JudgedBeats, places: Indices) -> Samples:
    log_odds = context.run_network()(context.side_by_side(beats.evidence, places))
    return np.minimum(probability(log_odds.astype(np.float64)), MOST_CONFIDENT)


def _likeness(beats: JudgedBeats, places: Indices) -> Floats:
    """The correlation of the middle beat of each row with every beat of the row."""
    middle = beats.shapes[places[:, context.NEIGHBOURS]]
    return np.column_stack([dot(middle, beats.shapes[column]) for column in places.T])
