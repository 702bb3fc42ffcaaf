"""Synthetic strips, for what LUDB lacks: fast rates, long intervals, absent waves and ectopy."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flowecg import Samples
from flowecg_morphology.waves.grid import LEARNED_COUNT, WAVE_COUNT
from training.delineator.strips import FS, P_ON, QRS_ON, T_ON, Strip
from training.signals.strips import log_uniform

_BEATS = 8
_SHAPE_S = np.arange(-0.6 * FS, FS) / FS
_ORIGIN = int(np.searchsorted(_SHAPE_S, 0))
# A bell-shaped wave is taken to begin and end this many SD from its peak.
_BELL_REACH = 2.45


def draw_strip(random: Generator) -> Strip:
    """A run of beats of one shape, with now and then an ectopic one."""
    rr_s = 60 / np.exp(random.uniform(np.log(40), np.log(185)))
    fibrillating = random.random() < 0.12
    paced = rr_s > 0.5 and random.random() < 0.15
    has_p = not fibrillating and random.random() > (0.7 if paced else 0.1)
    usual = _draw_beat(random, rr_s, has_p=has_p, wide=paced or random.random() < 0.2)
    if paced:
        spike = np.array([0.5, 1, random.uniform(-0.5, 0.5)]) * log_uniform(random, 0.05, 3)
        usual.signal[_ORIGIN + 1 : _ORIGIN + 4] += random.choice([-1, 1]) * spike
    ectopic = _draw_beat(random, rr_s * 0.8, has_p=False, wide=True)
    is_ectopic = draw_ectopy(random, _BEATS) & (random.random() < 0.35)
    spread = 0.2 if fibrillating else random.choice([0, 0.02, 0.06])
    intervals_s = rr_s * np.exp(spread * random.standard_normal(_BEATS))
    intervals_s *= np.where(is_ectopic, 0.7, np.where(np.roll(is_ectopic, 1), 1.3, 1))
    starts = np.cumsum(np.maximum(intervals_s, 0.31) * FS).astype(int)
    starts -= starts[0]
    signal = np.zeros(starts[-1] + len(_SHAPE_S))
    beats = [ectopic if each else usual for each in is_ectopic]
    for start, beat in zip(starts, beats, strict=True):
        signal[start : start + len(_SHAPE_S)] += beat.signal
    if fibrillating:
        signal += fibrillation(random, len(signal))
    marks = np.array([beat.marks for beat in beats]) + starts[:, None]
    return Strip(signal, marks, np.array([beat.present for beat in beats]))


def draw_ectopy(random: Generator, beats: int) -> NDArray[np.bool_]:
    """Which beats come early: every second or third, or any."""
    if random.random() < 0.5:
        return np.asarray((np.arange(beats) + random.integers(6)) % random.integers(2, 4) == 0)
    return random.random(beats) < 0.3


def fibrillation(random: Generator, length: int) -> Samples:
    """Atrial waves of wandering rate and size, for a QRS of height 1."""

    def wander(knots_hz: float) -> Samples:
        knots = random.standard_normal(int(length / FS * knots_hz) + 2)
        return np.asarray(np.interp(np.arange(length) / FS * knots_hz, range(len(knots)), knots))

    unsteadiness = random.uniform(0.1, 1)
    rate_hz = random.uniform(4, 8.5) * (1 + 0.25 * unsteadiness * wander(5))
    phase = 2 * np.pi * np.cumsum(rate_hz) / FS
    saw = np.sin(phase) + random.uniform(-0.4, 0.4) * np.sin(2 * phase)
    waves: Samples = saw * (1 + 0.6 * unsteadiness * wander(3)) * log_uniform(random, 0.008, 0.08)
    return waves


def flutter(random: Generator, strip: Strip) -> Samples:
    """A saw-tooth near 300 a minute that keeps step with the strip's beats."""
    onsets = strip.marks[:, QRS_ON]
    teeth = np.maximum(np.rint(np.diff(onsets) / FS * random.uniform(4.3, 5.5)), 2)
    turns = np.interp(np.arange(len(strip.signal)), onsets, np.cumsum([0, *teeth]))
    phase = 2 * np.pi * (turns + random.random())
    saw = np.sin(phase) + random.uniform(0, 0.5) * np.sin(2 * phase + random.uniform(0, 2 * np.pi))
    waves: Samples = saw * log_uniform(random, 0.04, 0.25)
    return waves


def _draw_beat(random: Generator, rr_s: float, *, has_p: bool, wide: bool) -> Strip:
    """One beat with its QRS onset at `_ORIGIN`."""
    marks_s, present = np.full(LEARNED_COUNT, np.nan), np.ones(WAVE_COUNT)
    qrs_s = random.uniform(0.12, 0.22) if wide else random.uniform(0.06, 0.115)
    qt_s = random.uniform(0.33, 0.5) * min(rr_s, 1.5) ** 0.45 + max(qrs_s - 0.1, 0) * 0.7
    qt_s = max(min(qt_s, rr_s - 0.04), qrs_s + 0.11)
    shape = _draw_qrs(random, qrs_s)
    marks_s[QRS_ON:T_ON] = 0, qrs_s
    if has_p:
        p_s = random.uniform(0.07, 0.13)
        pause_s = random.uniform(0.015, 0.28 if random.random() < 0.25 else 0.09)
        pause_s = max(min(pause_s, rr_s - qt_s - p_s + 0.03), 0.015)
        marks_s[P_ON:QRS_ON] = -pause_s - p_s * np.array([1, random.uniform(0.42, 0.58), 0])
        shape += _draw_wave(random, marks_s[P_ON:QRS_ON], log_uniform(random, 0.04, 0.3))
    t_s = min(random.uniform(0.13, 0.32), qt_s - qrs_s - 0.005)
    has_t = wide or random.random() > 0.1
    if has_t:
        marks_s[T_ON:] = qt_s - t_s * np.array([1, random.uniform(0.35, 0.52), 0])
        height = log_uniform(random, 0.07, 0.9)
        shape += _draw_wave(random, marks_s[T_ON:], height)
        if rr_s > 0.8 and random.random() < 0.25:
            u_wave_s = qt_s + np.array([0, 0.08, 0.18]) + random.uniform(-0.02, 0.04)
            shape += _bump(u_wave_s, bell=True) * min(height * random.uniform(0.05, 0.25), 0.06)
        if random.random() < 0.3:
            corners_s = [qrs_s * 0.6, qrs_s, *marks_s[T_ON:][1:] - [0, 0.02]]
            shape += np.interp(_SHAPE_S, corners_s, [0, 1, 1, 0]) * random.normal(0, 0.3) * height
    present[[0, -1]] = has_p, has_t
    return Strip(shape, marks_s * FS + _ORIGIN, present)


def _draw_qrs(random: Generator, qrs_s: float) -> Samples:
    count = random.choice([1, 2, 3, 3, 3, 4])
    heights = np.array([log_uniform(random, 0.07, 0.6) for _ in range(count)])
    heights[1 if count == 3 and random.random() < 0.8 else random.integers(count)] = 1
    heights *= (-1.0) ** (np.arange(count) + (random.random() < 0.75) * (count > 2))
    if random.random() < 0.1:
        heights = np.abs(heights)  # Notched.
    widths = random.uniform(0.7, 1.3, count + 1)
    corners_s = np.concatenate([[0], np.cumsum(widths)]) / widths.sum() * qrs_s
    if random.random() < 0.25:
        shape = np.interp(_SHAPE_S, corners_s, [0, *heights, 0])
    else:
        bell = random.random() < 0.7
        shape = sum(each * _bump(corners_s[at : at + 3], bell) for at, each in enumerate(heights))
    return np.asarray(shape / np.ptp(shape))


def _draw_wave(random: Generator, marks_s: Samples, height: float) -> Samples:
    """Upright, inverted or biphasic. A biphasic wave moves its peak in `marks_s`."""
    bell = random.random() < 0.65
    height *= -1 if random.random() < 0.25 else 1
    if random.random() > 0.18:
        return height * _bump(marks_s, bell)
    corners_s = marks_s[0] + np.array([0, 0.3, 0.4, 0.6, 0.7, 1]) * (marks_s[2] - marks_s[0])
    second = log_uniform(random, 0.45, 2.2)
    marks_s[1] = corners_s[4 if second > 1 else 1]
    lobes = _bump(corners_s[[0, 1, 3]], bell) - second * _bump(corners_s[[2, 4, 5]], bell)
    return height * lobes / max(second, 1)


def _bump(marks_s: Samples, bell: bool) -> Samples:
    onset, peak, end = marks_s
    reach = (_SHAPE_S - peak) / np.where(peak > _SHAPE_S, peak - onset, end - peak)
    if bell:
        return np.asarray(np.exp(-0.5 * np.minimum((reach * _BELL_REACH) ** 2, 50)))
    return np.asarray(np.maximum(1 - reach**2, 0) ** 1.6)
