"""Classifies RR intervals after Lipponen and Tarvainen (2019), and proposes their corrections."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, insert_sorted, kernel

KINDS = (
    *("normal", "missed", "extra", "ectopic", "long", "short"),
    *("unusable", "gap", "unreadable", "fibrillation", "paced", "other_rhythm"),
)
NORMAL, MISSED, EXTRA, ECTOPIC, LONG, SHORT = range(6)
UNUSABLE, GAP, UNREADABLE, FIBRILLATION, PACED, OTHER_RHYTHM = range(6, len(KINDS))

CONTEXT_S = 60.0
"""No beat further away than this bears on a decision."""
LONGEST_SPLIT_S = 6.0
"""A longer interval is never filled with beats."""

_SPREAD_BEATS = 45
_MEDIAN_BEATS = 5
# Where most of 11 intervals lack a beat, their median is about twice that of 31.
_WIDER_MEDIAN_BEATS, _DOUBLED_FROM = 15, 1.7
_ECTOPIC_SLOPE = 0.13
_ECTOPIC_OFFSET = 0.17
_FAR_FROM_MEDIAN = 3.0
_MOST_PARTS = 3
# Frequent ectopy widens the quartiles until it hides itself, so thresholds have a ceiling.
_CEILING_OF_MEDIAN = 0.25
# Ectopy gives successive differences a correlation of -0.5 or less; a wave of 3.5 beats, -0.22.
_SINUS_CORRELATION = -0.3
# Sinus arrhythmia lifts the ceiling. A sine wave reaches 1.4 of its quartile deviations.
_SINUS_QUARTILE_DEVIATIONS = 2.5


class Limits(NamedTuple):
    quartile_deviations: float
    min_threshold_ms: float
    min_rr_ms: float
    max_rr_ms: float


class Corrections(NamedTuple):
    """For each beat: its kind, its corrected interval, and how many beats stand in its place."""

    kind: Indices
    nn_ms: Samples
    parts: Indices

    def take(self, rows: slice) -> "Corrections":
        return Corrections(self.kind[rows], self.nn_ms[rows], self.parts[rows])


class Thresholds(NamedTuple):
    """For each interval, what is normal around it."""

    median_ms: Samples
    step_ms: Samples
    """How large a successive difference may be."""
    offset_ms: Samples
    """How far an interval may be from the median; shortness counts twice."""
    part_ms: Samples
    """How far the parts of a split interval may be from the median."""


@kernel
def _slide(
    values: Samples, first: Indices, end: Indices, ordered: Samples, quartiles: Samples
) -> None:
    count = np.int64(0)
    removed = added = first[0]
    for at in range(len(first)):
        while removed < first[at]:
            if removed < added and not math.isnan(values[removed]):
                count -= 1
                for place in range(count):
                    stays = ordered[place] < values[removed]
                    ordered[place] = ordered[place] if stays else ordered[place + 1]
            removed += 1
        while added < end[at]:
            if added >= removed:
                count = insert_sorted(ordered, count, values[added])  # type: ignore[assignment, arg-type]
            added += 1
        quartiles[0, at] = count
        for quarter in range(1, 4 if count else 1):
            below, rest = quarter * (count - 1) // 4, quarter * (count - 1) % 4
            rise = ordered[below + 1] - ordered[below] if rest else 0.0
            quartiles[quarter, at] = ordered[below] + rise * rest / 4


def sliding_quartiles(values: Samples, first: Indices, end: Indices) -> Samples:
    """Four rows: the count and the quartiles of the known values in each rising stretch."""
    quartiles = np.full((4, len(first)), np.nan)
    _slide(values, first, end, np.empty(2 * _SPREAD_BEATS + 2), quartiles)
    return quartiles


def find_thresholds(time_s: Samples, rr_ms: Samples, limits: Limits) -> Thresholds:
    """The thresholds of each interval, from the 91 beats around it. NaN is skipped."""
    at = np.arange(len(rr_ms))
    low = np.searchsorted(time_s, time_s - CONTEXT_S)
    high = np.searchsorted(time_s, time_s + CONTEXT_S, side="right")

    def around(beats: int, low: Indices | int, high: Indices | int) -> tuple[Indices, Indices]:
        first = np.minimum(np.maximum(at - beats, low), len(at))
        return first, np.maximum(np.minimum(at + beats + 1, high), first)

    median_ms = sliding_quartiles(rr_ms, *around(_MEDIAN_BEATS, low, high))[2]
    wider_ms = sliding_quartiles(rr_ms, *around(_WIDER_MEDIAN_BEATS, low, high))[2]
    median_ms = np.where(median_ms > _DOUBLED_FROM * wider_ms, wider_ms, median_ms)
    steps_ms = np.diff(rr_ms, prepend=np.nan)
    offsets_ms = rr_ms - sliding_quartiles(rr_ms, *around(_MEDIAN_BEATS, 0, len(at)))[2]
    offsets_ms[offsets_ms < 0] *= 2
    # Single artefacts are clipped, so that they do not decide the correlation.
    clipped = np.clip(steps_ms / (rr_ms + rr_ms - steps_ms), -0.2, 0.2)
    is_sinus = _correlation(clipped, *around(_SPREAD_BEATS, low + 2, high)) > _SINUS_CORRELATION

    def threshold(values: Samples, low: Indices, high: Indices) -> Samples:
        count, lower, _, upper = sliding_quartiles(values, *around(_SPREAD_BEATS, low, high))
        deviation = (upper - lower) / 2
        ceiling = _CEILING_OF_MEDIAN * median_ms
        lifted = np.fmax(ceiling, is_sinus * _SINUS_QUARTILE_DEVIATIONS * deviation)
        usual = np.minimum(limits.quartile_deviations * deviation, lifted)
        return np.asarray(np.where(count < _MEDIAN_BEATS, ceiling, usual))

    # The steps and medians at the ends draw on beats outside the context.
    step_ms = threshold(steps_ms, low + 1, high)
    offset_ms = threshold(offsets_ms, low + _MEDIAN_BEATS, high - _MEDIAN_BEATS)
    floor_ms = limits.min_threshold_ms
    return Thresholds(
        median_ms,
        np.maximum(step_ms, floor_ms),
        np.maximum(offset_ms, floor_ms),
        np.maximum(offset_ms, floor_ms / 2) / 2,
    )


def _correlation(values: Samples, first: Indices, end: Indices) -> Samples:
    """The correlation of each value with the one before it, in each stretch."""
    pairs = np.zeros((2, len(values) + 1))
    pairs[0, 2:] = 2 * values[1:] * values[:-1]
    pairs[1, 2:] = values[1:] ** 2 + values[:-1] ** 2
    pairs[np.isnan(pairs)] = 0
    products, squares = pairs.cumsum(axis=1)
    return np.asarray((products[end] - products[first]) / (squares[end] - squares[first] + 1e-9))


@kernel
def _kind_of(
    before: float,
    this: float,
    after: float,
    later: float,
    median: float,
    step_ms: float,
    offset_ms: float,
) -> int:
    """The kind of the interval `this`, given the last one that was accepted before it."""
    into, out = (this - before) / step_ms, (after - this) / step_ms
    onward, offset = (later - after) / step_ms, (this - median) / offset_ms
    if not (abs(into) > 1 or abs(out) > 1 or abs(this - median) > step_ms):
        return NORMAL
    fit_ms = offset_ms if offset_ms < _CEILING_OF_MEDIAN * median else _CEILING_OF_MEDIAN * median
    has_short = this < median - step_ms or after < median - step_ms
    if has_short and abs(this + after - median) < fit_ms:
        return EXTRA
    parts = int(this / median + 0.5)
    can_split = 2 <= parts <= _MOST_PARTS and this <= 1000 * LONGEST_SPLIT_S
    if can_split and abs(this / parts - median) < fit_ms:
        return MISSED
    # A displaced beat swings the intervals one way, further back, and the first way again.
    side = 1.0 if out > 0 else -1.0
    bound = -_ECTOPIC_SLOPE * abs(out) - _ECTOPIC_OFFSET
    swings = abs(out) > 1 and side * into < bound and side * onward < bound
    if swings and side * (this - median) <= 0 <= side * (after - median):
        return ECTOPIC
    if into > 1 and (offset > _FAR_FROM_MEDIAN or (offset > 1 and (out < -1 or onward < -1))):
        return LONG
    if into < -1 and (
        2 * offset < -_FAR_FROM_MEDIAN or (2 * offset < -1 and (out > 1 or onward > 1))
    ):
        return SHORT
    return NORMAL


@kernel
def _correct(
    rr_ms: Samples,
    confirmed: Column,
    medians_ms: Samples,
    steps_ms: Samples,
    offsets_ms: Samples,
    parts_ms: Samples,
    min_rr_ms: float,
    max_rr_ms: float,
    first: int,
    stop: int,
    kinds: Indices,
    nn_ms: Samples,
    parts: Indices,
) -> int:
    """`rr_ms` ends with two more values, both NaN."""
    beat = first
    while beat < stop:
        this, after, median = rr_ms[beat], rr_ms[beat + 1], medians_ms[beat]
        if math.isnan(this):
            beat += 1
            continue
        before = nn_ms[beat - 1] if beat > 0 else math.nan
        anchored = beat > 0 and kinds[beat - 1] == NORMAL
        # The median stands in for a neighbour that is excluded.
        before = median if math.isnan(before) else before
        later = median if math.isnan(rr_ms[beat + 2]) else rr_ms[beat + 2]
        step_ms, offset_ms = steps_ms[beat], offsets_ms[beat]
        kind = _kind_of(before, this, after, later, median, step_ms, offset_ms)
        # The user vouches for a beat's time, which does not rule out a missed beat beside it.
        is_pause = beat > 0 and confirmed[beat - 1] and this > median
        if kind != MISSED and (confirmed[beat] or is_pause):
            kind = NORMAL
        if kind == NORMAL and not min_rr_ms <= this <= max_rr_ms:
            kind, anchored = (SHORT if this < min_rr_ms else LONG), False
        span = 2 if kind == EXTRA or kind == ECTOPIC else 1  # noqa: SIM109
        resumed = rr_ms[beat + span]
        if not abs(resumed - median) < _CEILING_OF_MEDIAN * median / 2:
            resumed = median
        for step in range(span):
            value = this
            if kind == EXTRA:
                value, parts[beat] = this + after, 0
            elif kind == MISSED:
                parts[beat] = int(this / median + 0.5)
                value = this / parts[beat]
                # Parts that stand out would add variation that the heart did not have.
                value = value if abs(value - median) <= parts_ms[beat] else math.nan
            elif kind != NORMAL:
                bridged = before + (step + 1) / (span + 1) * (resumed - before)
                value = bridged if anchored else math.nan
            kinds[beat + step] = kind
            is_plausible = min_rr_ms <= value <= max_rr_ms
            nn_ms[beat + step] = value if is_plausible else math.nan
        beat += span
    return beat


def correct_timing(
    time_s: Samples,
    rr_ms: Samples,
    confirmed: Column,
    limits: Limits,
    beats: slice,
    corrections: Corrections,
) -> int:
    """Judge these `beats` by their timing, and return the next one to judge.

    `corrections` holds those of earlier beats and is filled in place. An interval that is NaN is
    skipped, and a correction that cannot be made is NaN. `confirmed` beats stay where they are.
    """
    thresholds = find_thresholds(time_s, rr_ms, limits)
    padded = np.append(rr_ms, [np.nan, np.nan])
    low_ms, high_ms = float(limits.min_rr_ms), float(limits.max_rr_ms)
    return _correct(
        padded, confirmed, *thresholds, low_ms, high_ms, beats.start, beats.stop, *corrections
    )
