"""From the network's scores to marks in order, counted in samples of the input."""

import math

import numpy as np

from flowecg import Column, Indices, Samples, kernel
from flowecg_morphology.waves.grid import (
    ANCHOR,
    ANCHOR_BIN,
    BINS,
    LEARNED,
    LEARNED_COUNT,
    LENGTH,
    P_OFF,
    P_ON,
    P_PEAK,
    P_WAVE,
    POINT_COUNT,
    QRS_OFF,
    QRS_ON,
    QRS_WAVE,
    RATE_HZ,
    STEP,
    T_OFF,
    T_ON,
    T_PEAK,
    T_WAVE,
    WAVE_COUNT,
    Floats,
    Q,
    R,
    S,
)
from flowecg_morphology.waves.windows import BeatWindows

# The log-odds above which P, QRS and T count as present.
_PRESENT = np.array([0.0, -1.0, -1.0])
_MEAN = np.full(BINS, 1 / BINS, np.float32)
_EARLIEST_QRS_BIN, _LATEST_QRS_BIN = ANCHOR_BIN - 12, ANCHOR_BIN + 4
_MEAN_REACH_BINS = 3
# A P wave or a T end is a guess, and left out, if less of its probability lies near the mark.
_LEAST_P_CERTAINTY, _LEAST_T_CERTAINTY = 0.7, 0.55
_NEAR_BINS = 2.0
_NEGLIGIBLE_SCORE = 7.0
# In grid samples: how close a mark may lie to the end of the signal, and to another beat.
_EDGE = 2
_NEIGHBOUR_GUARD = 10
# In QRS heights: a smaller deflection is no Q, R or S.
_SMALLEST_DEFLECTION = 0.02
_DIRECTIONS = np.array([[-1.0], [1.0], [-1.0]])

# Further columns beside the points, for the bounds of the searches.
_EARLIEST, _LATEST, _EARLIEST_QRS, _LATEST_QRS, _COLUMNS = range(POINT_COUNT, POINT_COUNT + 5)
# Each point is sought where those before it leave room: its wave, the columns that it lies
# between, and its least distance from each in half bins.
_SEARCHES = np.array(
    [
        (point, LEARNED.index(point), *search)
        for point, search in {
            QRS_ON: (QRS_WAVE, _EARLIEST_QRS, _LATEST_QRS, 0, 0),
            QRS_OFF: (QRS_WAVE, QRS_ON, _LATEST, 2, 0),
            P_PEAK: (P_WAVE, _EARLIEST, QRS_ON, 2, 2),
            P_ON: (P_WAVE, _EARLIEST, P_PEAK, 0, 1),
            P_OFF: (P_WAVE, P_PEAK, QRS_ON, 1, 0),
            T_PEAK: (T_WAVE, QRS_OFF, _LATEST, 2, 2),
            T_ON: (T_WAVE, QRS_OFF, T_PEAK, 0, 1),
            T_OFF: (T_WAVE, T_PEAK, _LATEST, 1, 0),
        }.items()
    ]
)


def decode(
    scores: Floats,
    windows: BeatWindows,
    neighbours_s: Samples,
    data: Samples,
    beats: Indices,
    fs: float,
) -> Samples:
    """(rows, POINTS) as offsets from each beat; NaN for what is absent or past the edge."""
    marks = _place_waves(scores, windows.sign != 0, neighbours_s)
    _place_deflections(windows, marks)
    _drop_past_edges(marks, windows.known[:, :1] + _EDGE, windows.known[:, 1:] - _EDGE)
    ratio = fs / RATE_HZ
    offsets = np.floor((marks - ANCHOR) * ratio + 0.5)
    _settle_deflections(data, beats, math.ceil(ratio), offsets)
    return offsets


def _place_waves(scores: Floats, has_signal: Column, neighbours_s: Samples) -> Samples:
    """The learned points in grid samples, without those that are guesses."""
    present = np.vecdot(scores[:, LEARNED_COUNT : LEARNED_COUNT + WAVE_COUNT], _MEAN) > _PRESENT
    present &= (present[:, QRS_WAVE] & has_signal)[:, None]
    room = np.where(neighbours_s > 0, neighbours_s * RATE_HZ - _NEIGHBOUR_GUARD, np.inf)
    marks = np.full((len(scores), _COLUMNS), np.nan)
    marks[:, _EARLIEST] = np.maximum(ANCHOR - room[:, 0], 0)
    marks[:, _LATEST] = np.minimum(ANCHOR + room[:, 1], BINS * STEP - 1)
    marks[:, _EARLIEST_QRS] = np.maximum(marks[:, _EARLIEST], _EARLIEST_QRS_BIN * STEP)
    marks[:, _LATEST_QRS] = _LATEST_QRS_BIN * STEP
    certainty = np.zeros((len(scores), POINT_COUNT))
    _search(scores, present, _SEARCHES, marks, certainty)

    marks[certainty[:, P_PEAK] < _LEAST_P_CERTAINTY, P_ON : P_OFF + 1] = np.nan
    doubts_t_end = certainty[:, T_OFF] < _LEAST_T_CERTAINTY
    marks[doubts_t_end, T_OFF] = np.nan
    # A doubtful peak alone is no reason: a biphasic T has two.
    marks[doubts_t_end & (certainty[:, T_PEAK] < _LEAST_T_CERTAINTY), T_ON:T_OFF] = np.nan
    return marks[:, :POINT_COUNT].copy()


@kernel
def _search(
    scores: Floats, present: Column, searches: Indices, marks: Samples, certainty: Samples
) -> None:
    """Each mark is the mean of its probability around the mode, within the room that it has.

    Its certainty is the share of the probability that lies near it.
    """
    for row in range(len(scores)):
        for search in range(len(searches)):
            point, output = searches[search, 0], searches[search, 1]
            earliest = marks[row, searches[search, 3]] + searches[search, 5] * (STEP / 2)
            latest = marks[row, searches[search, 4]] - searches[search, 6] * (STEP / 2)
            if not (present[row, searches[search, 2]] and earliest <= latest):
                continue
            score = scores[row, output]
            low, high = int(earliest / STEP), int(latest / STEP)
            mode, top = low, score[low]
            for at in range(low, high + 1):
                if score[np.uint64(at)] > top:
                    mode, top = at, score[np.uint64(at)]
            total = moment = 0.0
            for at in range(mode - _MEAN_REACH_BINS, mode + _MEAN_REACH_BINS + 1):
                if 0 <= at < BINS and low - 1 <= at <= high + 1:
                    chance = math.exp(score[at] - top)
                    total, moment = total + chance, moment + chance * at
            mark = moment / total * STEP + STEP // 2
            mark = earliest if mark < earliest else mark if mark < latest else latest
            marks[row, point] = mark
            if point == P_PEAK or point >= T_PEAK:
                centre = (mark - STEP // 2) / STEP
                base, near, total = score[int(centre + 0.5)], 0.0, 0.0
                for at in range(BINS):
                    if score[at] > base - _NEGLIGIBLE_SCORE:
                        chance = math.exp(np.float64(score[at] - base))
                        share = _NEAR_BINS + 0.5 - abs(at - centre)
                        total += chance
                        near += chance if share > 1 else chance * share if share > 0 else 0.0
                certainty[row, point] = near / total


def _place_deflections(windows: BeatWindows, marks: Samples) -> None:
    """R is the highest peak above the onset, Q the trough before it and S the trough after."""
    rows = np.flatnonzero(marks[:, QRS_ON] < marks[:, QRS_OFF])
    onset, end = (marks[rows, QRS_ON : QRS_OFF + 1 : QRS_OFF - QRS_ON].T + 0.5).astype(np.int64)
    steps = np.arange((end - onset).max(initial=2) + 1)[:, None]
    # A column per beat, from its onset on.
    qrs = windows.values.take(rows * LENGTH + onset + steps, mode="clip") * windows.sign[rows]
    height, rise, steps = qrs[1:-1] - qrs[0], np.diff(qrs, axis=0), steps[1:-1]
    height *= (steps < end - onset) & (np.abs(height) > _SMALLEST_DEFLECTION)
    peaks = height * ((rise[:-1] >= 0) & (rise[1:] <= 0))
    troughs = -height * ((rise[:-1] <= 0) & (rise[1:] >= 0))
    columns = np.arange(len(rows))

    def largest(sizes: Floats) -> Samples:
        at = sizes.argmax(axis=0)
        return np.where(sizes[at, columns] > 0, at + 1, np.nan)

    peak = largest(peaks)
    marks[rows, Q] = onset + largest(troughs * ~(steps >= peak))
    marks[rows, R] = onset + peak
    marks[rows, S] = onset + largest(troughs * (steps > peak))


def _drop_past_edges(marks: Samples, first: Indices, last: Indices) -> None:
    """A wave that the edge cuts keeps its inner bound only if its peak is well inside."""
    marks[marks[:, P_PEAK] < first[:, 0] + STEP, P_ON : P_OFF + 1] = np.nan
    marks[marks[:, T_PEAK] > last[:, 0] - STEP, T_ON:] = np.nan
    marks[(marks < first) | (marks > last)] = np.nan


def _settle_deflections(data: Samples, beats: Indices, reach: int, offsets: Samples) -> None:
    """Moves Q, R and S from the grid to the extreme sample of the input nearby."""
    if not len(data):
        return
    leads, rows = data.shape[1], np.arange(len(offsets))
    beat, nearby = beats.repeat(leads), np.arange(-reach, reach + 1)[:, None, None]
    at = offsets[:, Q : S + 1].T + nearby
    samples = np.fmax(at + beat, -1).astype(np.int64)
    values = data.take(samples * leads + rows % leads, mode="clip") * _DIRECTIONS
    is_candidate = (samples >= 0) & (samples < len(data)) & np.isfinite(values)
    is_candidate &= ~(at >= offsets[:, QRS_OFF])
    floor = offsets[:, QRS_ON]
    for index, point in enumerate((Q, R, S)):
        allowed = is_candidate[:, index] & ~(at[:, index] <= floor)
        best = np.where(allowed, values[:, index], -np.inf).argmax(axis=0)
        mark = offsets[:, point] + (best - reach) * allowed[best, rows]
        offsets[:, point] = np.where(mark <= floor, np.nan, mark)
        floor = np.fmax(floor, mark)
