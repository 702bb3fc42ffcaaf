"""Merges the marks of several voters in time, and counts the votes for each beat."""

import math
from collections.abc import Sequence

import numpy as np

from flowecg import Beats, Column, Indices, Samples, Table, kernel

# The rows of the state, which has a column per voter.
_LAST, _INTERVAL, _IRREGULARITY, _GAP_SEEN = range(4)
_IRREGULARITY_WEIGHT = 1 / 8
_OVERDUE = 2.5  # In intervals.


class Merger:
    """Gives the marks of all voters in order of time, as far as every voter has come."""

    def __init__(self) -> None:
        self._held: list[Table] = []

    def push(self, voters: Sequence[Beats]) -> Table:
        fs, last = voters[0].fs, all(beats.last for beats in voters)
        until = max(beats.until for beats in voters) if last else min(b.until for b in voters)
        columns = {
            "sample": np.concatenate([beats["sample"] for beats in voters]).astype(np.int64),
            "voter": np.repeat(np.arange(len(voters)), [len(beats) for beats in voters]),
            "after_gap": np.isnan(np.concatenate([beats["rr_ms"] for beats in voters])),
        }
        marks = Table.concat([*self._held, Table(columns, fs=fs, until=until, last=last)])
        order = np.lexsort((marks["voter"], marks["sample"]))
        ready = len(marks) if last else np.count_nonzero(marks["sample"] < until)
        self._held = [marks.take(order[ready:])]
        return marks.take(order[:ready])


@kernel
def _note(state: Samples, voter: int, sample: int, after_gap: bool) -> None:
    """Follow how much a voter's intervals change from one to the next."""
    interval = math.nan if after_gap else sample - state[_LAST, voter]
    change = abs(math.log(interval / state[_INTERVAL, voter]))
    if change >= 0:  # False until two intervals are known.
        state[_IRREGULARITY, voter] += _IRREGULARITY_WEIGHT * (
            min(change, 1.0) - state[_IRREGULARITY, voter]
        )
    state[_LAST, voter], state[_INTERVAL, voter] = sample, interval
    if after_gap:
        state[_GAP_SEEN, voter] = 1.0


@kernel
def _has_majority(state: Samples, in_favour: Column, present: Column, sample: int) -> bool:
    """Whether most of those present are in favour. In a tie, the steadier side wins."""
    margin, irregularity = 0, 0.0
    for voter in range(len(in_favour)):
        if in_favour[voter]:
            margin, irregularity = margin + 1, irregularity + state[_IRREGULARITY, voter]
        elif present[voter]:
            # A voter that is long overdue, or has yet to find a rhythm, is not steady.
            is_on_time = sample - state[_LAST, voter] < _OVERDUE * state[_INTERVAL, voter]
            margin, irregularity = (
                margin - 1,
                irregularity - (state[_IRREGULARITY, voter] if is_on_time else 1.0),
            )
    return margin > 0 or (margin == 0 and irregularity <= 0)


@kernel
def count_votes(
    marks: Indices, present: Column, before: float, window: int, least: int, state: Samples
) -> tuple[Indices, int]:
    """Decide on each mark (sample, voter, after a gap) that lies `before` a given sample.

    Gives the beats (sample, votes, after a gap) and the number of marks used up.
    """
    beats, count, first = np.empty((len(marks), 3), np.int64), 0, 0
    in_favour, chosen = np.empty(state.shape[1], np.bool_), np.empty(state.shape[1], np.int64)
    while first < len(marks) and marks[first, 0] < before:
        in_favour.fill(False)
        end, votes = first, 0
        while end < len(marks) and marks[end, 0] <= marks[first, 0] + window:
            if not in_favour[marks[end, 1]]:
                in_favour[marks[end, 1]], chosen[votes] = True, marks[end, 0]
                votes += 1
            end += 1
        sample = chosen[(votes - 1) // 2]
        wins = votes >= least if least else _has_majority(state, in_favour, present[first], sample)
        # A mark that loses goes alone, since the others may yet win with later ones.
        end = end if wins else first + 1
        for mark in range(first, end):
            _note(state, marks[mark, 1], marks[mark, 0], marks[mark, 2] > 0)
        if wins:
            after_gap = 1
            for voter in range(len(in_favour)):
                if in_favour[voter] and not state[_GAP_SEEN, voter]:
                    after_gap = 0
                if in_favour[voter]:
                    state[_GAP_SEEN, voter] = 0.0
            beats[count, 0], beats[count, 1], beats[count, 2] = sample, votes, after_gap
            count += 1
        first = end
    return beats[:count], first


class VoteCounter:
    """Turns merged marks into beats."""

    def __init__(self, voter_count: int, window: int, least: int) -> None:
        self._window, self._least = window, least
        self._state = np.zeros((4, voter_count))
        self._state[[_LAST, _INTERVAL]] = np.nan
        self._marks: Indices = np.empty((0, 3), np.int64)
        self._present: Column = np.empty((0, voter_count), np.bool_)
        self._previous = math.nan

    def push(self, marks: Table, present: Column) -> Beats:
        """The beats now final. `present` says, for each mark, which voters could have voted."""
        rows = np.column_stack([marks["sample"], marks["voter"], marks["after_gap"]])
        rows = np.concatenate([self._marks, rows])
        present = np.concatenate([self._present, present])
        before = math.inf if marks.last else float(marks.until - self._window)
        found, used = count_votes(rows, present, before, self._window, self._least, self._state)
        self._marks, self._present = rows[used:].copy(), present[used:].copy()

        samples, votes, after_gap = found.T
        chain = np.concatenate([[self._previous], samples])
        self._previous = chain[-1]
        columns = {
            "sample": samples,
            "time_s": samples / marks.fs,
            "rr_ms": np.where(after_gap, np.nan, np.diff(chain) * (1000 / marks.fs)),
            "votes": votes,
        }
        until = marks.until if marks.last else max(marks.until - self._window, 0)
        return Beats(columns, fs=marks.fs, until=until)
