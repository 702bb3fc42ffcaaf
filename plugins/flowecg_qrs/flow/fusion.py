"""Joins the verdicts of several leads, each weighted by how sure its recent decisions were."""

import math

import numpy as np

from flowecg import Indices, Samples, kernel
from flowecg_qrs.flow.decision import REFRACTORY
from flowecg_qrs.flow.lead import Verdicts
from flowecg_qrs.flow.marks import NO_MARK
from flowecg_qrs.flow.network import Floats

BEHIND, AHEAD = 12, 18
"""Candidates this near a lead's beat vote on it. Times count values at the working rate."""
SILENT_AFTER = 250
"""A lead with no beat for about 2 s has no say, until it finds one again."""
LOWEST_VOTE, HIGHEST_VOTE = -2.5, 6.0
"""Limits in log odds. A beat can be invisible in one lead, so its absence says less."""
UNCERTAINTY_SCALE = 0.12
MARKING_SHARE = 0.3
"""The first lead with this share of the greatest weight gives the mark."""


class Fusion:
    def __init__(self, leads: int) -> None:
        no_indices, no_floats = np.empty(0, np.int64), np.empty(0, np.float32)
        self._pending = Verdicts(no_indices, no_floats, no_floats, no_indices)
        self._leads: Indices = np.empty(0, np.int64)
        self._done = 0
        self._weights = np.zeros(leads)
        self._last_beats = np.full(leads, -SILENT_AFTER)
        self._last_fused = -REFRACTORY

    def push(self, verdicts: list[Verdicts], decided: float) -> Indices:
        """The samples of the next beats, given all verdicts before position `decided`."""
        counts = [len(each.at) for each in verdicts]
        leads = np.concatenate([self._leads, np.arange(len(verdicts)).repeat(counts)])
        columns = [np.concatenate(parts) for parts in zip(self._pending, *verdicts, strict=True)]
        order = np.lexsort((leads, columns[0]))
        joined, leads = Verdicts(*(column[order] for column in columns)), leads[order]
        kept, end = joined.at.searchsorted([decided - AHEAD - BEHIND, decided - AHEAD]).tolist()
        marks = np.full(end, NO_MARK)
        self._last_fused = _fuse(
            *joined,
            leads,
            self._done,
            self._last_fused,
            self._weights,
            self._last_beats,
            np.empty_like(self._weights),
            np.empty_like(self._last_beats),
            marks,
        )
        self._pending = Verdicts._make(column[kept:] for column in joined)
        self._leads, self._done = leads[kept:], end - kept
        found: Indices = marks[marks != NO_MARK]
        return found


@kernel
def _fuse(
    at: Indices,
    log_odds: Floats,
    uncertainty: Floats,
    samples: Indices,
    leads: Indices,
    first: int,
    last_fused: int,
    weights: Samples,
    last_beats: Indices,
    votes: Samples,
    own_marks: Indices,
    marks: Indices,
) -> int:
    """Put every lead's beats to the vote, write `marks`, and give the last position taken."""
    for index in range(first, len(marks)):
        if samples[index] == NO_MARK:
            continue
        for lead in range(len(votes)):
            votes[lead], own_marks[lead] = LOWEST_VOTE, NO_MARK
        other = index
        while other > 0 and at[other - 1] >= at[index] - BEHIND:
            other -= 1
        while other < len(at) and at[other] <= at[index] + AHEAD:
            lead = leads[other]
            votes[lead] = max(votes[lead], min(np.float64(log_odds[other]), HIGHEST_VOTE))
            if samples[other] != NO_MARK:
                own_marks[lead], last_beats[lead] = samples[other], at[other]
                weights[lead] = math.exp(-uncertainty[other] / UNCERTAINTY_SCALE)
            other += 1
        total = greatest = 0.0
        for lead in range(len(votes)):
            if at[index] - last_beats[lead] < SILENT_AFTER:
                total += weights[lead] * votes[lead]
            if own_marks[lead] != NO_MARK:
                greatest = max(greatest, weights[lead])
        if total > 0 and at[index] - last_fused >= REFRACTORY:
            last_fused = at[index]
            for lead in range(len(votes) - 1, -1, -1):
                if own_marks[lead] != NO_MARK and weights[lead] >= MARKING_SHARE * greatest:
                    marks[index] = own_marks[lead]
    return last_fused
