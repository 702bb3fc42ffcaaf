"""Windows with the beats of good and poor detectors, and whether those beats are right."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from flowecg import Indices
from flowecg.compare.scoring.beats import match
from flowecg_qrs.flow.lead import LeadDetector
from flowecg_qrs.flow.marks import NO_MARK
from flowecg_qrs.flow.network import Networks
from flowecg_quality.features import WindowBounds, mean_intervals_ms, measure
from flowecg_quality.verdict import SAMPLE_EVERY
from training.fitting import Examples
from training.signals.playback import play
from training.signals.strips import Strip, log_uniform

TOO_FAST_SHARE = 0.03
MOST_WRONG_SHARE = 0.1
MOST_RATE_ERROR = 0.1
"""A window is right if it has at most one wrong beat or this share, and its rate is this near."""


def examples_of(rng: Generator, strip: Strip, networks: Networks) -> Examples:
    if rng.random() < TOO_FAST_SHARE and strip.fs >= 250 and strip.duration_s > 15:
        speed = min(strip.interval_s / log_uniform(rng, 0.08, 0.19), 7)
        strip.values = play(strip.values, speed)
        strip.beats_s, strip.unscored_s = strip.beats_s / speed, strip.unscored_s / speed
    return _windows(rng, strip, _detect(rng, strip, networks))


def _detect(rng: Generator, strip: Strip, networks: Networks) -> Indices:
    """Beats by `qrs.flow`, or at times by a simple detector or a broken one."""
    draw = rng.random()
    if draw < 0.2:
        filled, fs = np.nan_to_num(strip.values), strip.fs
        band = uniform_filter1d(filled, max(round(0.02 * fs), 1))
        size = np.abs(band - uniform_filter1d(band, round(rng.uniform(0.06, 0.2) * fs)))
        threshold = rng.uniform(0.25, 0.6) * maximum_filter1d(size, round(2.5 * fs))
        peaks = find_peaks(size, threshold, distance=rng.uniform(0.2, 0.3) * fs)[0]
        return np.asarray(peaks, np.int64)
    marks = LeadDetector(strip.fs, 1.0, networks).push(strip.values, True, True).sample
    marks = np.unique(marks[marks != NO_MARK])
    if draw < 0.22:
        return marks[::2]
    if draw < 0.24:
        return marks[rng.random(len(marks)) < 0.7]
    if draw < 0.26:
        return np.arange(0, len(strip.values), int(rng.uniform(0.4, 1.2) * strip.fs))
    if draw < 0.3:  # T waves are counted too.
        delay_s = rng.uniform(0.2, 0.36) * min(strip.interval_s, 1.2) ** 0.5
        return np.union1d(marks, np.minimum(marks + int(delay_s * strip.fs), len(strip.values) - 1))
    return marks


def _windows(rng: Generator, strip: Strip, beats: Indices) -> Examples:
    length = min(int(rng.choice([10, 10, 10, 5, 20]) * strip.fs), len(strip.values))
    starts = np.arange(0, len(strip.values) - length + 1, length // 3)
    ends = starts + length
    for start, end in [] if strip.unscored_is_fibrillation else strip.unscored_s * strip.fs:
        is_scored = (ends < start) | (starts > end)
        starts, ends = starts[is_scored], ends[is_scored]
    truth = (strip.beats_s * strip.fs).astype(np.int64)
    found, labelled = (
        WindowBounds(starts, ends, each.searchsorted(starts), each.searchsorted(ends))
        for each in (beats, truth)
    )
    found_ms, true_ms = (
        mean_intervals_ms(np.diff(each, prepend=np.nan) * 1000 / strip.fs, windows)
        for each, windows in ((beats, found), (truth, labelled))
    )
    in_truth, in_beats = match(truth, beats, min(0.15, 0.45 * strip.interval_s) * strip.fs)
    wrong = np.sort(np.concatenate([np.delete(truth, in_truth), np.delete(beats, in_beats)]))
    allowed = np.maximum(MOST_WRONG_SHARE * (labelled.end_beats - labelled.first_beats), 1)
    is_right = wrong.searchsorted(ends) - wrong.searchsorted(starts) <= allowed
    is_right &= np.abs(true_ms / found_ms - 1) < MOST_RATE_ERROR
    features = np.concatenate(
        [
            measure(
                strip.values, strip.fs, 1.0, beats, found, found_ms, every, np.arange(len(starts))
            )
            for every in (1, SAMPLE_EVERY)
        ]
    )
    is_judged = features.any(axis=1) & np.isfinite(features).all(axis=1)
    return Examples(features[is_judged], np.tile(is_right, 2)[is_judged].astype(np.float32))
