"""Online clustering of beats by the shape of their QRS."""

from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel

_MEAN_BEATS = 48.0
_QRS_COLUMNS = 16

# A cluster's tallies. The count stops at `_MEAN_BEATS`, and the other two are slowly forgotten.
RECENT_COUNT, VOTES, COUNT = range(3)


class Clusters(NamedTuple):
    """Keeps the running mean of each column. The first columns of a row are its QRS.

    A row `a` joins the nearest mean `b` if |a - b|² / (|a|² + |b|²) is at most `joins_within`, and
    otherwise replaces the rarest cluster. If nothing is forgotten, it only takes an empty slot.
    """

    means: Samples
    tallies: Samples
    joins_within: float
    forgotten_per_vote: float

    @classmethod
    def empty(cls, columns: int, slots: int, joins_within: float, forgotten: float) -> "Clusters":
        means, tallies = np.zeros((slots, columns)), np.zeros((slots, 3))
        return cls(means, tallies, joins_within, forgotten)

    def assign(self, rows: Samples, votes: Samples, within: float) -> Indices:
        """Learn each row, and give its slot, or -1 if no mean is then `within` that distance."""
        slots = np.empty(len(rows), np.int64)
        _assign(self, rows, votes, within, slots)
        return slots


@kernel
def _assign(
    clusters: Clusters, rows: Samples, votes: Samples, within: float, slots: Indices
) -> None:
    for row in range(len(rows)):
        learn(clusters, rows[row], votes[row])
        slot, distance = _nearest(rows[row], clusters.means, clusters.tallies)
        slots[row] = slot if distance <= within else -1


@kernel(fastmath={"reassoc"})
def _nearest(row: Samples, means: Samples, tallies: Samples) -> tuple[int, float]:
    best, least = 0, 9.0
    for slot in range(len(means)):
        if tallies[slot, COUNT] == 0:
            break
        difference = energy = 0.0
        for column in range(_QRS_COLUMNS):
            own, mean = row[column], means[slot, column]
            difference += (own - mean) * (own - mean)
            energy += own * own + mean * mean
        if difference / energy < least:
            best, least = slot, difference / energy
    return best, least


@kernel
def learn(clusters: Clusters, row: Samples, votes: float) -> int:
    """Add a row and its `votes` to a cluster, and give its slot. Without votes nothing is added."""
    means, tallies, joins_within, forgotten_per_vote = clusters
    slot, distance = _nearest(row, means, tallies)
    if not votes > 0:
        return slot
    kept, rarest = 1 - forgotten_per_vote * (0.1 + votes), 0
    for other in range(len(means)):
        tallies[other, RECENT_COUNT] *= kept
        tallies[other, VOTES] *= kept
        if tallies[other, RECENT_COUNT] < tallies[rarest, RECENT_COUNT]:
            rarest = other
    if distance > joins_within and (forgotten_per_vote > 0 or tallies[rarest, COUNT] == 0):
        slot = rarest
        tallies[slot, RECENT_COUNT] = tallies[slot, VOTES] = tallies[slot, COUNT] = 0
    tallies[slot, COUNT] += tallies[slot, COUNT] < _MEAN_BEATS
    tallies[slot, RECENT_COUNT] += 1
    tallies[slot, VOTES] += votes
    share = 1 / tallies[slot, COUNT]
    for column in range(len(row)):
        means[slot, column] += (row[column] - means[slot, column]) * share
    return slot
