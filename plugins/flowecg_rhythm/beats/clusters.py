"""Online clustering of beats by the shape of their QRS."""

from typing import NamedTuple

import numpy as np

from flowecg import Indices, kernel, simd
from flowecg_rhythm.beats.products import Floats

MOST_SLOTS = 32
_MEAN_BEATS = 48.0

# A cluster's tallies. The count stops at `_MEAN_BEATS`, and the next two are slowly forgotten.
RECENT_COUNT, VOTES, COUNT, SLOT = range(4)
_FORGOTTEN_LANES = 2 * MOST_SLOTS
_TALLIES = 4


class Matches(NamedTuple):
    """For each beat, the running mean and tallies of its own cluster and of the dominant one."""

    own: Floats
    dominant: Floats
    own_tallies: Floats
    dominant_tallies: Floats
    joined_counts: Floats
    """For each row that was just learned, the count of its cluster then; for the others 0."""


class Clusters:
    """Keeps the running mean of each column. Rows are whole vectors, and the first is the QRS.

    A row `a` joins the nearest mean `b` if |a - b|² / (|a|² + |b|²) is at most `joins_within`, and
    otherwise replaces the rarest cluster. If nothing is forgotten, it only takes an empty slot.
    """

    def __init__(
        self, columns: int, slots: int, joins_within: float, forgotten_per_vote: float = 0.0
    ) -> None:
        self._means = np.zeros((slots, columns), np.float32)
        self._tallies = np.zeros((_TALLIES, MOST_SLOTS), np.float32)
        self._tallies[SLOT] = np.arange(MOST_SLOTS)
        self._tallies[RECENT_COUNT, slots:] = np.inf  # A spare lane is never the rarest.
        self._settings = joins_within, forgotten_per_vote

    def update(self, rows: Floats, votes: Floats, learned: int, horizons: Indices) -> Matches:
        """Match the first rows, each once the rows from `learned` up to its horizon are learned.

        A row adds its `votes` to its cluster, and the cluster with most is the dominant one.
        A row without votes is not learned.
        """
        beats, joined = len(horizons), np.zeros(len(rows), np.float32)
        means = np.empty((2 * beats, rows.shape[1]), np.float32)
        tallies = np.empty((2 * beats, _TALLIES), np.float32)
        state = self._means, self._tallies
        _update(rows, votes, learned, horizons, *self._settings, *state, means, tallies, joined)
        return Matches(means[:beats], means[beats:], tallies[:beats], tallies[beats:], joined)


@kernel
def _nearest(rows: Floats, row: int, means: Floats, tallies: Floats) -> tuple[int, float]:
    own, best, least, slot = simd.load(rows, row * rows.shape[1]), 0, 9.0, 0
    while slot < len(means) and tallies[COUNT, slot] > 0:
        other = simd.load(means, slot * rows.shape[1])
        distance = simd.total((own - other) * (own - other)) / simd.total(own * own + other * other)
        if distance < least:
            best, least = slot, distance
        slot += 1
    return best, least


@kernel
def _update(
    rows: Floats,
    votes: Floats,
    row: int,
    horizons: Indices,
    joins_within: float,
    forgotten_per_vote: float,
    means: Floats,
    tallies: Floats,
    matched_means: Floats,
    matched_tallies: Floats,
    joined_counts: Floats,
) -> None:
    beats, columns = len(horizons), rows.shape[1]
    for beat in range(beats):
        while row < horizons[beat]:
            if votes[row] > 0:
                slot, distance = _nearest(rows, row, means, tallies)
                kept = 1 - forgotten_per_vote * (0.1 + votes[row])
                simd.store(tallies, 0, simd.load(tallies, 0, _FORGOTTEN_LANES) * kept)
                if distance > joins_within:
                    rarest = simd.argmax(0 - simd.load(tallies, 0, MOST_SLOTS))
                    if forgotten_per_vote > 0 or tallies[COUNT, rarest] == 0:
                        slot = rarest
                        tallies[RECENT_COUNT, slot] = tallies[VOTES, slot] = 0
                        tallies[COUNT, slot] = 0
                tallies[COUNT, slot] += tallies[COUNT, slot] < _MEAN_BEATS
                tallies[RECENT_COUNT, slot] += 1
                tallies[VOTES, slot] += votes[row]
                joined_counts[row] = count = tallies[COUNT, slot]
                for at in range(0, columns, simd.LANES):
                    mean = simd.load(means, slot * columns + at)
                    step = (simd.load(rows, row * columns + at) - mean) / count
                    simd.store(means, slot * columns + at, mean + step)
            row += 1
        slot = _nearest(rows, beat, means, tallies)[0]
        for match in (beat, beats + beat):
            for at in range(0, columns, simd.LANES):
                mean = simd.load(means, slot * columns + at)
                simd.store(matched_means, match * columns + at, mean)
            for tally in range(_TALLIES):
                matched_tallies[match, tally] = tallies[tally, slot]
            slot = simd.argmax(simd.load(tallies, VOTES * MOST_SLOTS, MOST_SLOTS))
