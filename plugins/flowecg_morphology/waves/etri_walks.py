"""Our variant of the ETRI walks (KR20180037525A): bounded, and for waves of either polarity."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel
from flowecg_morphology.waves.grid import (
    P_OFF,
    P_ON,
    P_PEAK,
    POINT_COUNT,
    QRS_OFF,
    QRS_ON,
    T_OFF,
    T_ON,
    T_PEAK,
    Q,
    R,
    S,
)

_NOWHERE = -1
_P_SHARE_OF_RR = 0.5
T_SHARE_OF_RR = 0.75
_FLAT = 1e-9


class WalkSettings(NamedTuple):
    """Lengths are in samples; see the settings of `points.etri`."""

    step: int
    r_reach: int
    qrs_reach: int
    p_reach: int
    t_reach: int
    tie_fraction: float
    min_height: float
    either_polarity: bool
    p_steps: int
    t_steps: int
    t_outer_steps: int
    t_inner_steps: int


def walk_points(
    signal: Samples,
    background: Samples,
    beats: Indices,
    neighbours: Samples,
    settings: WalkSettings,
) -> Samples:
    """The marks (beats, POINTS) of one lead, as offsets from each beat; NaN where no point fits.

    `neighbours` has a row per beat: the samples since the one before and until the one after.
    """
    marks = np.full((len(beats), POINT_COUNT), np.nan)
    _walk_all(signal, background, beats, neighbours, settings, marks)
    marks[marks == _NOWHERE] = np.nan
    marks -= beats[:, None]
    return marks


@kernel(read_only=["signal", "background"])
def _walk_all(
    signal: Samples,
    background: Samples,
    beats: Indices,
    neighbours: Samples,
    settings: WalkSettings,
    marks: Samples,
) -> None:
    for row in range(len(beats)):
        beat, found = beats[row], marks[row]
        if not (0 <= beat < len(signal) and math.isfinite(signal[beat])):
            continue
        back, ahead = settings.p_reach, settings.t_reach
        if neighbours[row, 0] > 0:
            back = min(back, int(neighbours[row, 0] * _P_SHARE_OF_RR))
        if neighbours[row, 1] > 0:
            ahead = min(ahead, int(neighbours[row, 1] * T_SHARE_OF_RR))
        first = last = beat
        while first > max(beat - back, 0) and math.isfinite(signal[first - 1]):
            first -= 1
        while last < min(beat + ahead, len(signal) - 1) and math.isfinite(signal[last + 1]):
            last += 1
        height = _walk_qrs(signal, beat, first, last, settings, found)
        if height > 0:
            _walk_p_and_t(signal, background, first, last, height, settings, found)


@kernel
def _walk_qrs(
    signal: Samples, beat: int, first: int, last: int, settings: WalkSettings, found: Samples
) -> float:
    """Places R, Q, S and the bounds of the QRS, and gives its height."""
    left, right = max(beat - settings.qrs_reach, first), min(beat + settings.qrs_reach, last)
    top = bottom = beat
    for at in range(max(beat - settings.r_reach, left), min(beat + settings.r_reach, right) + 1):
        top = at if signal[at] > signal[top] else top
        bottom = at if signal[at] < signal[bottom] else bottom
    level = (signal[left] + signal[right]) / 2
    inverted = settings.either_polarity and level - signal[bottom] > signal[top] - level
    sign, r = (-1.0, bottom) if inverted else (1.0, top)
    height = float(max(signal[top], level) - min(signal[bottom], level))
    if not height > _FLAT * abs(level):  # Flat, but for the filters' rounding.
        return 0.0
    found[R] = r
    for limit, inner, outer in ((left, Q, QRS_ON), (right, S, QRS_OFF)):
        valley = _valley(signal, sign, r, limit, 1, 0, settings.tie_fraction, 0.0)
        found[inner] = valley
        if valley != _NOWHERE:
            tie = settings.tie_fraction * height / settings.qrs_reach
            found[outer] = _valley(signal, -sign, valley, limit, 1, 0, settings.tie_fraction, tie)
    return height


@kernel
def _walk_p_and_t(
    signal: Samples,
    background: Samples,
    first: int,
    last: int,
    height: float,
    settings: WalkSettings,
    found: Samples,
) -> None:
    least, tie = settings.min_height * height, settings.tie_fraction
    level = signal[int(found[QRS_ON])] if found[QRS_ON] >= 0 else signal[first]
    if found[QRS_ON] >= 0:
        onset = int(found[QRS_ON])
        peak, sign = _summit(background, onset, first, settings.p_steps, level, least, settings)
        if peak != _NOWHERE:
            found[P_PEAK] = peak
            found[P_ON] = _valley(signal, sign, peak, first, 1, 0, tie, 0.0)
            found[P_OFF] = _valley(signal, sign, peak, onset + 1, 1, 0, tie, 0.0)
    if found[QRS_OFF] >= 0:
        end = int(found[QRS_OFF])
        peak, sign = _summit(background, end, last, settings.t_steps, level, least, settings)
        if peak != _NOWHERE:
            inner, outer = (
                settings.t_inner_steps * settings.step,
                (settings.t_outer_steps - 1) * settings.step,
            )
            found[T_PEAK] = peak
            found[T_ON] = _valley(signal, sign, peak, end - 1, inner, outer, tie, 0.0)
            found[T_OFF] = _valley(signal, sign, peak, last, inner, outer, tie, 0.0)


@kernel
def _valley(
    signal: Samples,
    sign: float,
    start: int,
    limit: int,
    flank: int,
    further: int,
    fraction: float,
    tie: float,
) -> int:
    """The first point short of `limit` that `flank` falling samples reach and a rising one leaves.

    The rise must go on for `further` samples. A fall counts as a tie, and so as rising, up to
    `tie` or `fraction` of the walk's steepest.
    """
    direction = 1 if limit > start else -1
    falling, steepest = 0, 0.0
    for at in range(start + direction, limit, direction):
        arriving = sign * (signal[at - direction] - signal[at])
        falling = falling + 1 if arriving >= 0 else 0
        steepest = max(steepest, arriving)
        if falling >= flank and further < abs(limit - at):
            leaving = -math.inf
            for distance in range(further + 1):
                here = at + distance * direction
                leaving = max(leaving, sign * (signal[here] - signal[here + direction]))
            if leaving <= max(tie, fraction * steepest):
                return at
    return _NOWHERE


@kernel
def _summit(
    background: Samples,
    start: int,
    limit: int,
    steps: int,
    level: float,
    least: float,
    settings: WalkSettings,
) -> tuple[int, float]:
    """The first peak with `steps` rising and falling steps, or such a valley if it is the wave.

    Between any two waves lies a valley, so one counts only if it is further from `level`.
    """
    direction, reach = 1 if limit > start else -1, steps * settings.step
    best, best_sign, best_size = _NOWHERE, 1.0, 0.0
    for sign in (1.0, -1.0):
        for at in range(start + direction * reach, limit - direction * (reach - 1), direction):
            centre = sign * background[at]
            fits = sign * background[at - 1] <= centre >= sign * background[at + 1]
            distance = 0
            while fits and distance < reach:
                further = distance + settings.step
                fits = sign * (background[at - distance] - background[at - further]) >= 0
                fits &= sign * (background[at + distance] - background[at + further]) >= 0
                distance = further
            height = centre - sign * (background[at - reach] + background[at + reach]) / 2
            if fits and height > least:
                size = centre - sign * level
                if sign > 0 or size > best_size:
                    best, best_sign, best_size = at, sign, max(size, height)
                break
        if not settings.either_polarity:
            break
    return best, best_sign
