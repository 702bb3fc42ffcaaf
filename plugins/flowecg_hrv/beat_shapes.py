"""Reads the smoothed ECG around each beat, between samples: its peak's time, and its shape."""

import functools
import math

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg_hrv.interpolation import read_at, tap_distances

# Times are a human's. For an animal, `fs` is the sampling rate over its species' speed.
# Less smoothing lets a 130 Hz grid show; more lets the S wave pull the peak.
_SMOOTHING_S = 0.008
_LEAST_SMOOTHING_SAMPLES = 0.8
_PEAK_REACH_S = 0.006
_PEAK_POINTS = 5
_FOOT_S = 0.04
_QRS_TIMES_S = np.linspace(-0.064, 0.064, 17)
_LEAST_CORRELATION = 0.8
_BASELINE_TIME_S = -0.08
_T_WAVE_TIMES_S = (0.19, 0.22, 0.25)

LOWEST_FS_HZ = 40.0
PEAK_CONTEXT_S = 0.2
"""From `LOWEST_FS_HZ` up, no sample further from a beat is read for its time."""
SHAPE_CONTEXT_S = 0.45
"""The same for its shape."""
SHAPE_FEATURES = 8
COMPARED_BEATS = 8


@functools.lru_cache(maxsize=8)
def _gaussian_table(fs: float) -> Samples:
    sigma = max(_SMOOTHING_S * fs, _LEAST_SMOOTHING_SAMPLES)
    weights = np.exp(-0.5 * (tap_distances(math.ceil(3.5 * sigma)) / sigma) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def peak_shifts(lead: Samples, at: Indices, fs: float) -> Samples:
    """How far the smoothed peak lies from each position, in samples; 0 beside a gap."""
    places = np.linspace(-1, 1, _PEAK_POINTS) * max(_PEAK_REACH_S * fs, 1)
    smooth = read_at(lead, at, np.zeros(len(at)), places, _gaussian_table(fs))
    foot = max(round(_FOOT_S * fs), 2)
    smooth *= np.sign(2 * smooth[_PEAK_POINTS // 2] - lead[at - foot] - lead[at + foot])
    best = np.clip(smooth.argmax(axis=0), 1, _PEAK_POINTS - 2)
    before, middle, after = smooth[best + np.arange(-1, 2)[:, None], np.arange(len(at))]
    with np.errstate(all="ignore"):
        # The vertex of a parabola; on a slope, the end of the reach.
        steps = np.clip((after - before) / (2 * np.maximum(2 * middle - before - after, 0)), -1, 1)
    shifts = places[best] + steps * (places[1] - places[0])
    return np.where(np.isnan(shifts), 0.0, shifts)


def qrs_slopes(lead: Samples, at: Indices, shifts: Samples, fs: float) -> Samples:
    """The slopes of each smoothed QRS, as a column of length 1 without their mean."""
    slopes = np.diff(read_at(lead, at, shifts, _QRS_TIMES_S * fs, _gaussian_table(fs)), axis=0)
    slopes -= slopes.mean(axis=0)
    with np.errstate(all="ignore"):
        return np.asarray(slopes / np.sqrt((slopes * slopes).sum(axis=0)))


def are_unlike(slopes: Samples) -> Column:
    """For each QRS after the first `COMPARED_BEATS`, whether nearly all of those before differ.

    A QRS that is NaN differs from none.
    """
    own, count = slopes[:, COMPARED_BEATS:], slopes.shape[1] - COMPARED_BEATS
    correlations = np.array(
        [(own * slopes[:, first:][:, :count]).sum(axis=0) for first in range(COMPARED_BEATS)]
    )
    return np.asarray((correlations < _LEAST_CORRELATION).sum(axis=0) >= COMPARED_BEATS - 1)


def shape_features(lead: Samples, at: Indices, shifts: Samples, fs: float) -> Samples:
    """What breathing changes in the beats at `at + shifts`, a column for each beat.

    The rows are the QRS's range, R's height, the steepest rise and fall, the QRS's asymmetry,
    the baseline and the T wave's height, all in the signal's unit, and then the QRS's width.
    """
    times_s = np.array([_BASELINE_TIME_S, *_QRS_TIMES_S, *_T_WAVE_TIMES_S])
    smooth = read_at(lead, at, shifts, times_s * fs, _gaussian_table(fs))
    baseline, qrs, t_wave = (
        smooth[0],
        smooth[1 : -len(_T_WAVE_TIMES_S)],
        smooth[-len(_T_WAVE_TIMES_S) :],
    )
    slopes, centre = qrs[1:] - qrs[:-1], len(qrs) // 2
    with np.errstate(all="ignore"):
        width = np.sqrt(qrs.var(axis=0) / (slopes * slopes).mean(axis=0))
    return np.array(
        [
            np.ptp(qrs, axis=0),
            qrs[centre] - baseline,
            slopes.max(axis=0),
            slopes.min(axis=0),
            (qrs[centre + 1 : centre + 5] - qrs[centre - 4 : centre]).mean(axis=0),
            baseline,
            t_wave.mean(axis=0) - baseline,
            width,
        ]
    )
