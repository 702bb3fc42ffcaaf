"""Measures each lead against the size of its QRS complexes, in steps of 20 ms."""

import math

import numpy as np

from flowecg import Column, Samples, kernel
from flowecg_findings.unread import READ

STEP_S = 0.02
"""Means over this time are free of most mains hum."""
# Times, in steps.
_HALF_QRS, _SURROUNDINGS, T_WAVE, LIVE_BASELINE, RECOVERY = 4, 20, 30, 100, 400
# Sizes, as shares of the usual QRS complex.
QUIET, _SMALL_MARK, _TINY_MARK, _JUMP = 0.35, 0.3, 0.08, 1.0
_JUMP_OVER_WANDER = 4.0
_MOST_RAISED = 1.6
"""A lead with a small QRS complex may have P waves as large, so its scale is raised."""
_SHARP, _PROMINENT = 0.85, 6.0
"""The steepest step of a narrow complex, over its height and over the steps around it."""
_FIRST_BEATS = 30
"""Until so many beats have shown the size of a QRS complex, it is at least `first_scale`."""

_SIZE, BEATS, HEIGHT, FIRST_PEAK, BASELINE, _WANDER, BLOCKED_STEPS = range(7)
"""The rows of `leads`, which holds what is remembered of each lead."""


def new_leads(count: int) -> Samples:
    leads = np.zeros((BLOCKED_STEPS + 1, count))
    leads[BASELINE] = np.nan
    return leads


@kernel(read_only=["data"])
def step_means(data: Samples, step: int, flat_steps: int) -> tuple[Samples, Column]:
    """By step and lead: the mean, and whether it lies in a constant line of about a second."""
    means = np.empty((len(data) // step, data.shape[1]))
    is_flat = np.zeros(means.shape, np.bool_)
    for lead in range(data.shape[1]):
        run = 0
        for index in range(len(means)):
            total, changes, first = 0.0, 0, data[index * step, lead]
            for at in range(index * step, (index + 1) * step):
                value = data[np.uint64(at), lead]
                total, changes = total + value, changes + (value != first)
            means[index, lead] = total / step
            is_same = run > 0 and means[index, lead] == means[index - 1, lead]
            run = 0 if changes else run + 1 if is_same else 1
            if run >= flat_steps:
                is_flat[index - (run - 1) * (run == flat_steps) : index + 1, lead] = True
    return means, is_flat


@kernel(forceinline=True)
def deflection(means: Samples, index: int, lead: int) -> float:
    """The distance from the line between two means 160 ms apart, which leaves out wander."""
    before, after = max(index - _HALF_QRS, 0), min(index + _HALF_QRS, len(means) - 1)
    size: float = abs(means[index, lead] - (means[before, lead] + means[after, lead]) / 2)
    return size if size < np.inf else 0.0


@kernel(forceinline=True)
def note_saturation(means: Samples, index: int, lead: int, leads: Samples) -> None:
    """A baseline that jumps by more than a QRS complex blocks an amplifier for some seconds."""
    offset = means[index, lead] - leads[BASELINE, lead]
    leads[BLOCKED_STEPS, lead] = max(leads[BLOCKED_STEPS, lead] - 1, 0)
    if not abs(offset) < np.inf:
        leads[BASELINE, lead] = means[index, lead]
        return
    least = max(_JUMP * leads[_SIZE, lead], _JUMP_OVER_WANDER * leads[_WANDER, lead])
    is_jump = leads[_SIZE, lead] > 0 and abs(offset) > least
    for later in range(index, min(index + T_WAVE + 1, len(means)) * is_jump, T_WAVE // 3):
        is_jump &= (means[later, lead] - leads[BASELINE, lead]) * np.sign(offset) > least
    if is_jump:
        leads[BLOCKED_STEPS, lead] = RECOVERY
    leads[BASELINE, lead] += offset / LIVE_BASELINE
    leads[_WANDER, lead] += (abs(offset) - leads[_WANDER, lead]) / RECOVERY


@kernel(forceinline=True)
def _best(verdicts: Column) -> int:
    best: int = verdicts[0]
    for lead in range(1, len(verdicts)):
        best = min(best, verdicts[lead])
    return best


@kernel(forceinline=True)
def _scale(leads: Samples, verdicts: Column, lead: int) -> float:
    """The size of a QRS complex in this lead; 0 if that is not known."""
    own = largest = leads[_SIZE, lead]
    for other in range(len(verdicts)):
        if verdicts[other] == READ:
            largest = max(largest, leads[_SIZE, other])
    return min(math.sqrt(own * largest), float(_MOST_RAISED * own))


@kernel
def is_qrs(means: Samples, index: int, verdicts: Column, leads: Samples) -> bool:
    """Whether a mark is large enough in any lead, or else sharp. The sizes learn from it."""
    first, last = max(index - _HALF_QRS, 1), min(index + _HALF_QRS, len(means) - 1)
    heights, largest, is_sharp, best = leads[HEIGHT], 0.0, False, _best(verdicts)
    for lead in range(len(verdicts)):
        heights[lead], scale = 0, _scale(leads, verdicts, lead)
        for at in range(first, last + 1):
            heights[lead] = max(heights[lead], deflection(means, at, lead))
        if heights[lead] >= _SMALL_MARK * leads[_SIZE, lead]:
            leads[BLOCKED_STEPS, lead] = 0
        if verdicts[lead] == best:
            largest = max(largest, heights[lead] / scale if scale else heights[lead] > 0)
    for lead in range(len(verdicts) if largest < _SMALL_MARK else 0):
        slope = around = 0.0
        for at in range(max(index - _SURROUNDINGS, 1), min(index + _SURROUNDINGS, len(means))):
            change = abs(means[at, lead] - means[at - 1, lead])
            if first <= at <= last:
                slope = max(slope, change)
            else:
                around += change / (2 * (_SURROUNDINGS - _HALF_QRS))
        is_sharp |= slope > _SHARP * heights[lead] and slope > _PROMINENT * around
    for lead in range(len(verdicts) if largest >= _SMALL_MARK or is_sharp else 0):
        size, height = leads[_SIZE, lead], heights[lead]
        if verdicts[lead] == READ and height:
            # It falls faster than it rises, and so follows the smaller kind of beat.
            leads[BEATS, lead] += 1
            share = max(1 / leads[BEATS, lead], 1 / 8 if height < size else 1 / 48)
            leads[_SIZE, lead] = size * max(height / size, 0.25) ** share if size else height
    return largest >= _SMALL_MARK or (is_sharp and largest >= _TINY_MARK)


@kernel(forceinline=True)
def largest_deflection(
    means: Samples, index: int, verdicts: Column, first_scale: float, leads: Samples
) -> float:
    """In the leads that can be read best, as a share of their QRS complex."""
    largest, best = 0.0, _best(verdicts)
    for lead in range(len(verdicts)):
        size = deflection(means, index, lead)
        if verdicts[lead] == best and size > QUIET * leads[_SIZE, lead]:
            scale = _scale(leads, verdicts, lead)
            scale = max(scale, first_scale) if leads[BEATS, lead] < _FIRST_BEATS else scale
            largest = max(largest, size / scale) if scale else largest
    return largest
