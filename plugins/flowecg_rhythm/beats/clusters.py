"""Online clustering of beats by the shape of their QRS."""

from typing import NamedTuple

import numpy as np

from flowecg import Indices, kernel
from flowecg_rhythm.beats.products import Floats

_MEAN_BEATS = 48.0
_QRS_COLUMNS = 16

# A cluster's tallies. The count stops at `_MEAN_BEATS`, and the next two are slowly forgotten.
RECENT_COUNT, VOTES, COUNT, SLOT = range(4)
_TALLIES = 4


class Matches(NamedTuple):
    """For each beat, the running mean and tallies of its own cluster and of the dominant one."""

    own: Floats
    dominant: Floats
    own_tallies: Floats
    dominant_tallies: Floats
    joined_counts: Floats
    """For each row that was just learned, the count of its cluster then; for the others 0."""


class _State(NamedTuple):
    means: Floats
    tallies: Floats
    joins_within: float
    forgotten_per_vote: float


class Clusters:
    """Keeps the running mean of each column. The first columns of a row are its QRS.

    A row `a` joins the nearest mean `b` if |a - b|² / (|a|² + |b|²) is at most `joins_within`, and
    otherwise replaces the rarest cluster. If nothing is forgotten, it only takes an empty slot.
    """

    def __init__(
        self, columns: int, slots: int, joins_within: float, forgotten_per_vote: float = 0.0
    ) -> None:
        tallies = np.zeros((slots, _TALLIES), np.float32)
        tallies[:, SLOT] = np.arange(slots)
        means = np.zeros((slots, columns), np.float32)
        self._state = _State(means, tallies, float(joins_within), float(forgotten_per_vote))

    def update(self, rows: Floats, votes: Floats, learned: int, horizons: Indices) -> Matches:
        """Match the first rows, each once the rows from `learned` up to its horizon are learned.

        A row adds its `votes` to its cluster, and the cluster with most is the dominant one.
        A row without votes is not learned.
        """
        own, dominant = np.empty((2, len(horizons), rows.shape[1]), np.float32)
        tallies = np.empty((2, len(horizons), _TALLIES), np.float32)
        matches = Matches(own, dominant, tallies[0], tallies[1], np.zeros(len(rows), np.float32))
        _update(self._state, rows, votes, learned, horizons, matches)
        return matches


@kernel(fastmath={"reassoc"})
def _nearest(rows: Floats, row: int, means: Floats, tallies: Floats) -> tuple[int, float]:
    best, least = 0, np.float32(9)
    for slot in range(len(means)):
        if tallies[slot, COUNT] == 0:
            break
        difference = energy = np.float32(0)
        for column in range(_QRS_COLUMNS):
            own, mean = rows[row, column], means[slot, column]
            difference += (own - mean) * (own - mean)
            energy += own * own + mean * mean
        if difference / energy < least:
            best, least = slot, difference / energy
    return best, float(least)


@kernel
def _update(
    state: _State, rows: Floats, votes: Floats, row: int, horizons: Indices, matches: Matches
) -> None:
    means, tallies, joins_within, forgotten_per_vote = state
    for beat in range(len(horizons)):
        while row < horizons[beat]:
            if votes[row] > 0:
                slot, distance = _nearest(rows, row, means, tallies)
                kept, rarest = np.float32(1 - forgotten_per_vote * (0.1 + votes[row])), 0
                for other in range(len(means)):
                    tallies[other, RECENT_COUNT] *= kept
                    tallies[other, VOTES] *= kept
                if distance > joins_within:
                    for other in range(len(means)):
                        if tallies[other, RECENT_COUNT] < tallies[rarest, RECENT_COUNT]:
                            rarest = other
                    if forgotten_per_vote > 0 or tallies[rarest, COUNT] == 0:
                        slot = rarest
                        tallies[slot, RECENT_COUNT] = tallies[slot, VOTES] = 0
                        tallies[slot, COUNT] = 0
                tallies[slot, COUNT] += tallies[slot, COUNT] < _MEAN_BEATS
                tallies[slot, RECENT_COUNT] += 1
                tallies[slot, VOTES] += votes[row]
                matches.joined_counts[row] = count = tallies[slot, COUNT]
                for column in range(rows.shape[1]):
                    means[slot, column] += (rows[row, column] - means[slot, column]) / count
            row += 1
        own, dominant = _nearest(rows, beat, means, tallies)[0], 0
        for other in range(len(means)):
            dominant = other if tallies[other, VOTES] > tallies[dominant, VOTES] else dominant
        for column in range(rows.shape[1]):
            matches.own[beat, column] = means[own, column]
            matches.dominant[beat, column] = means[dominant, column]
        for tally in range(_TALLIES):
            matches.own_tallies[beat, tally] = tallies[own, tally]
            matches.dominant_tallies[beat, tally] = tallies[dominant, tally]
