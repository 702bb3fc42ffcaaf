"""Leads composed from a real patient's median beat and the rhythm of another record.

Only one Holter record with a signal and atrial fibrillation may be fitted on. From that alone,
a network learns that a Holter lead means sinus rhythm. Here each lead shows both.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import oaconvolve

from flowecg import Samples
from training.fibrillation.records import Series, annotated_series, read_signal
from training.signals.noise import band_noise, oscillation
from training.signals.strips import log_uniform

FS = 200.0
_CLOCK_S = np.arange(-120, 121) / FS
_BEATS_IN_MEDIAN = 40


class MedianBeat(NamedTuple):
    values: Samples
    """From 0.6 s before the R peak to 0.6 s after it, with a QRS amplitude of 1."""
    rr_s: float


def median_beats(random: Generator, header: Path, count: int) -> list[MedianBeat]:
    """From up to `count` stretches without fibrillation, each in any lead."""
    (signal, fs), series, beats = read_signal(header), annotated_series(header), []
    for first in random.integers(2, len(series.times_s) - _BEATS_IN_MEDIAN - 2, size=count):
        part = slice(first, first + _BEATS_IN_MEDIAN)
        if series.truth[part].any() or series.is_ventricular[part].mean() > 0.2:
            continue
        times_s = series.times_s[part][~series.is_ventricular[part]]
        places = np.rint((times_s[:, None] + _CLOCK_S) * fs).astype(np.int64)
        rows = signal[places.clip(0, len(signal) - 1), random.integers(signal.shape[1])]
        values = np.median(rows - rows.mean(axis=1, keepdims=True), axis=0)
        if (amplitude := np.ptp(values[np.abs(_CLOCK_S) < 0.07])) > 0:
            beats.append(MedianBeat(values / amplitude, np.median(np.diff(series.times_s[part]))))
    return beats


def composed_lead(random: Generator, beat: MedianBeat, series: Series) -> Samples:
    """P waves precede the beats outside fibrillation, and fibrillatory waves fill the rest."""
    count, rr_s = round((series.times_s[-1] + 1) * FS), np.diff(series.times_s, prepend=-1.0)
    peaks, in_fibrillation = np.rint(series.times_s * FS).astype(np.int64), series.truth == 1
    p_wave, qrst = _split(random, beat, float(np.median(rr_s)))

    def train(shape: Samples, sizes: Samples) -> Samples:
        return np.asarray(oaconvolve(np.bincount(peaks, sizes, count), shape, "same"))

    is_conducted = ~in_fibrillation & ~series.is_ventricular
    is_early = rr_s < 0.85 * np.roll(rr_s, 1)
    ectopic_p_wave = np.roll(p_wave, random.integers(-6, 7)) * random.uniform(-1, 1)
    lead = train(qrst, random.normal(1, 0.05, len(peaks)))
    lead += train(p_wave, is_conducted & ~is_early) + train(ectopic_p_wave, is_conducted & is_early)
    waves = oscillation(random, count, FS, random.uniform(4.5, 8), random.uniform(0.1, 0.3))
    is_shown = np.interp(np.arange(count), peaks, 1.0 * in_fibrillation)
    lead += is_shown * waves * log_uniform(random, 0.003, 0.06)
    noise = band_noise(random, count, FS, 0.2, log_uniform(random, 3, 60))
    return np.asarray(lead + noise * log_uniform(random, 0.003, 0.05))


def _split(random: Generator, beat: MedianBeat, rr_s: float) -> tuple[Samples, Samples]:
    """The P wave, and the QRS complex with a T wave that suits the new rate."""
    onset_s = -random.uniform(0.05, 0.1)
    values = beat.values - np.interp(onset_s, _CLOCK_S, beat.values)
    p_wave = values * np.interp(_CLOCK_S, [-0.33, -0.26, onset_s, onset_s + 1e-3], [0, 1, 1, 0])
    end_s = min(0.48 * beat.rr_s**0.5, beat.rr_s - 0.15)
    qrst = values * np.interp(
        _CLOCK_S, [onset_s, onset_s + 1e-3, 0.75 * end_s, end_s], [0, 1, 1, 0]
    )
    stretch = np.clip((rr_s / beat.rr_s) ** 0.4, 0.7, 1.1)
    # A wide complex begins long before its R peak, and that part repeats in fibrillation too.
    widening = random.uniform(1, 1.8) if random.random() < 0.3 else 1.0
    qrst = np.interp(_CLOCK_S / np.where(_CLOCK_S > 0, stretch, widening), _CLOCK_S, qrst)
    return np.interp(_CLOCK_S - onset_s * (widening - 1), _CLOCK_S, p_wave), qrst
