"""Made-up rhythms and signals, for the kinds that the public records lack."""

import numpy as np
from numpy.random import Generator

from flowecg import Column, Samples
from training.fibrillation.records import Series
from training.signals.noise import band_noise, oscillation
from training.signals.strips import gaussian_waves, log_uniform

_TACHOGRAM_HZ = 8


def sinus_rhythm(random: Generator, duration_s: float) -> Series:
    """A healthy heart, from an infant's to a sleeping athlete's, with strong sinus arrhythmia."""
    count, fs = round((duration_s + 4) * _TACHOGRAM_HZ), _TACHOGRAM_HZ
    mean_s = log_uniform(random, 0.35, 0.8) if random.random() < 0.25 else random.uniform(0.7, 1.5)
    vagal = min(mean_s, 1.0) ** 1.5  # A fast heart varies little.
    breath_s = np.clip(log_uniform(random, 2.8, 9), 2.3 * mean_s, None)
    breathing = oscillation(random, count, fs, 1 / breath_s, random.uniform(0, 0.3))
    if random.random() < 0.4:  # The slowing at expiration can be abrupt.
        breathing = np.tanh(2 * breathing + random.normal(0, 0.7))
    depth, waves_size = vagal * log_uniform(random, 0.02, 0.25), log_uniform(random, 0.005, 0.07)
    if random.random() < 0.5:  # Awake or dreaming: uneven breaths, and slow waves as large.
        uneven = band_noise(random, count, fs, 0.12, random.uniform(0.2, 0.4))
        share = random.uniform(0.3, 1)
        breathing = share**0.5 * uneven + (1 - share) ** 0.5 * breathing
        breathing += random.uniform(0, 0.25) * (breathing**2 - 1)
        depth = vagal * random.uniform(0.025, 0.11)
        waves_size = depth * random.uniform(0.6, 1.5)
    slow = band_noise(random, count, fs, 0.04, 0.13) * waves_size
    slow += band_noise(random, count, fs, 0.003, 0.03) * log_uniform(random, 0.01, 0.12)
    for _ in range(random.poisson(duration_s / 150)):  # An arousal: faster, and then slower.
        since = (np.arange(count) - random.integers(count)) / (fs * random.uniform(2, 8))
        slow += random.uniform(0.1, 0.6) * since * np.exp(-(since**2))
    breathing *= np.exp(random.uniform(0, 3) * slow.clip(-0.3, 0.2))
    wanted_s = mean_s * np.exp((slow + depth * breathing).clip(-0.6, 0.6))
    scatter = 0.002 + depth * random.uniform(0, 0.3)
    times_s = [0.0]
    while times_s[-1] < duration_s:
        step_s = wanted_s[int(times_s[-1] * fs)] * np.exp(random.normal(0, scatter))
        times_s.append(times_s[-1] + step_s)
    return Series(np.array(times_s), np.zeros(len(times_s), bool), np.zeros(len(times_s)))


def paced_breathing(random: Generator, duration_s: float) -> Series:
    """A sinus rhythm that follows steady breaths and nothing else."""
    mean_s, depth = random.uniform(0.6, 1.3), log_uniform(random, 0.02, 0.2)
    beats = np.arange(round(duration_s / mean_s) + 1)
    waves = np.sin(2 * np.pi * (beats / log_uniform(random, 2.5, 10) + random.random()))
    waves += random.normal(0, random.uniform(0, 0.25), len(beats))
    times_s = np.cumsum(mean_s * (1 + depth * waves))
    return Series(times_s, np.zeros(len(beats), bool), np.zeros(len(beats)))


def with_ectopy(random: Generator, series: Series) -> Series:
    """A sinus rhythm with premature beats, at random or in bigeminy and its like."""
    intervals_s = np.diff(series.times_s)
    is_ventricular: Column = np.zeros(len(series.times_s), bool)
    from_ventricles, share = random.random() < 0.5, log_uniform(random, 0.03, 0.5)
    period = random.choice([0, 0, 0, 2, 3, 4])
    couplings = random.uniform(0.5, 0.82, random.integers(1, 3))
    scatter, usual_s = random.uniform(0.005, 0.06), np.median(intervals_s)
    recovery = random.uniform(1.0, 1.25)
    index = 0
    while index < len(intervals_s) - 1:
        is_due = (
            index % period == 0 and random.random() < 0.85 if period else random.random() < share
        )
        if is_due:
            early_s = usual_s * random.choice(couplings) * np.exp(random.normal(0, scatter))
            pause_s = intervals_s[index] + intervals_s[index + 1] - early_s
            late_s = pause_s if from_ventricles else intervals_s[index + 1] * recovery
            intervals_s[index : index + 2] = early_s, late_s
            is_ventricular[index + 1] = from_ventricles
        index += 1 + is_due
    return Series(np.cumsum(np.append(0, intervals_s)), is_ventricular, series.truth)


def with_fibrillation(random: Generator, series: Series) -> Series:
    """A rhythm of which the start, the end or all is replaced by independent random intervals."""
    duration_s, mean_s = series.times_s[-1], log_uniform(random, 0.4, 1.1)
    count, spread = round(2 * duration_s / mean_s) + 4, random.uniform(0.13, 0.28)
    draws = random.normal(size=count) if random.random() < 0.6 else random.uniform(-1.7, 1.7, count)
    factors = np.exp(spread * draws) if random.random() < 0.5 else 1 + spread * draws
    steps_s = np.maximum(mean_s * factors, 0.26)
    change_s = duration_s * max(random.uniform(-0.3, 0.9), 0)
    before_s = series.times_s[series.times_s <= change_s]
    after_s = before_s[-1] + steps_s.cumsum()
    times_s = np.append(before_s, after_s[after_s < duration_s])
    truth = 1.0 * (times_s > change_s)
    if random.random() < 0.5:
        times_s, truth = times_s[-1] - times_s[::-1], truth[::-1]
    return Series(times_s, np.zeros(len(times_s), bool), truth)


def fibrillation(random: Generator, count: int, fs: float) -> Samples:
    """Ventricular flutter or fibrillation, at unit variance."""
    waves = oscillation(random, count, fs, random.uniform(3.8, 7), random.uniform(0, 0.3))
    for _ in range(random.integers(3)):
        waves += oscillation(random, count, fs, random.uniform(3.5, 8), 0.1) * random.random()
    return np.asarray(waves / waves.std())


def wide_complexes(random: Generator, count: int, fs: float, rate_bpm: float) -> Samples:
    """A rhythm of wide QRS complexes and opposite T waves, steady or as in atrial fibrillation."""
    rr_s = 60 / rate_bpm
    width_s = min(random.uniform(0.018, 0.06), rr_s / 7)
    t_wave_s = random.uniform(0.27, 0.4) * rr_s**0.6
    delays_s = [0, width_s * random.uniform(1, 2.2), -width_s * random.uniform(1, 2), t_wave_s]
    widths_s = [
        width_s,
        *width_s * random.uniform(0.4, 1.1, 2),
        t_wave_s * random.uniform(0.16, 0.32),
    ]
    heights = [1, *random.normal(0, (0.7, 0.3)), random.uniform(-0.9, 0.3)]
    scatter = random.uniform(0.05, 0.2) if random.random() < 0.3 else random.uniform(0, 0.025)
    times_s = rr_s * random.lognormal(0, scatter, round(1.5 * count / fs / rr_s)).cumsum()
    sizes = random.lognormal(0, random.uniform(0.02, 0.2), len(times_s))
    lead = np.zeros(count)
    for delay_s, height, wave_s in zip(delays_s, heights, widths_s, strict=True):
        lead += gaussian_waves(count, fs, times_s + delay_s, height * sizes, wave_s)
    return lead
