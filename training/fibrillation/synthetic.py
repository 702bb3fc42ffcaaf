"""Made-up rhythms and signals, for the kinds that the public records lack."""

import numpy as np
from numpy.random import Generator

from flowecg import Column, Samples
from training.fibrillation.records import Series

_TACHOGRAM_HZ = 8


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def band_noise(random: Generator, count: int, fs: float, low_hz: float, high_hz: float) -> Samples:
    """Noise of unit variance between two frequencies."""
    frequencies = np.fft.rfftfreq(count, 1 / fs)
    gain = 1 / (1 + (frequencies / high_hz) ** 4) * (1 - 1 / (1 + (frequencies / low_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=count)) * gain, count)
    return noise / noise.std()


def oscillation(
    random: Generator, count: int, fs: float, hz: float, unsteadiness: float
) -> Samples:
    """A wave with a second harmonic, whose frequency and amplitude wander."""
    frequency, size = (band_noise(random, count, fs, hz / 100, hz / 4) for _ in range(2))
    phase = 2 * np.pi * (np.cumsum(hz * np.exp(unsteadiness * frequency)) / fs + random.random())
    harmonic = random.uniform(0, 0.35) * np.sin(2 * phase + random.uniform(0, 2 * np.pi))
    return np.asarray((np.sin(phase) + harmonic) * np.exp(1.5 * unsteadiness * size))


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


def artefact(random: Generator, count: int, fs: float) -> Samples:
    """What a lead shows without a heart, at unit variance."""
    kind = random.integers(7)
    if kind == 0:
        noise = np.cumsum(random.normal(size=count))
        noise -= np.linspace(noise[0], noise[-1], count)
    elif kind == 1:  # Steps that decay, as from a loose electrode.
        steps = random.normal(size=count) * (
            random.random(count) < log_uniform(random, 0.3, 5) / fs
        )
        decay = np.exp(-np.arange(round(2 * fs)) / (fs * log_uniform(random, 0.03, 1)))
        noise = np.convolve(steps, decay)[:count] + random.normal(0, 0.01, count)
    elif kind == 2:
        noise = band_noise(random, count, fs, 0.05, log_uniform(random, 0.3, 2.5))
    elif kind == 3:
        noise = band_noise(random, count, fs, log_uniform(random, 0.1, 10), random.uniform(15, 100))
    elif kind == 4:  # An amplifier that swings between its limits.
        swings = band_noise(random, count, fs, 0.05, log_uniform(random, 0.5, 8))
        noise = np.tanh(log_uniform(random, 2, 30) * (swings + random.normal(0, 0.5)))
        noise += random.normal(0, 0.003, count)
    elif kind == 5:  # Handling: broad noise whose size changes within a second.
        noise = band_noise(random, count, fs, 0.2, log_uniform(random, 2, 20))
        noise *= np.exp(random.uniform(0.5, 1.2) * band_noise(random, count, fs, 0.05, 1))
    else:  # Walking, rocking or chest compressions.
        noise = oscillation(random, count, fs, random.uniform(0.5, 2.2), random.uniform(0, 0.2))
    return np.asarray(noise / noise.std())


def fibrillation(random: Generator, count: int, fs: float) -> Samples:
    """Ventricular flutter or fibrillation, at unit variance."""
    waves = oscillation(random, count, fs, random.uniform(3.8, 7), random.uniform(0, 0.3))
    for _ in range(random.integers(3)):
        waves += oscillation(random, count, fs, random.uniform(3.5, 8), 0.1) * random.random()
    return np.asarray(waves / waves.std())


def wide_complexes(random: Generator, count: int, fs: float, rate_bpm: float) -> Samples:
    """A rhythm of wide QRS complexes and opposite T waves, steady or as in atrial fibrillation."""
    rr_s, clock_s = 60 / rate_bpm, np.arange(round(-0.3 * fs), round(0.7 * fs)) / fs
    width_s = min(random.uniform(0.018, 0.06), rr_s / 7)
    t_wave_s = random.uniform(0.27, 0.4) * rr_s**0.6
    waves = [
        (0.0, width_s, 1.0),
        (
            width_s * random.uniform(1, 2.2),
            width_s * random.uniform(0.5, 1.2),
            random.normal(0, 0.7),
        ),
        (-width_s * random.uniform(1, 2), width_s * random.uniform(0.4, 1), random.normal(0, 0.3)),
        (t_wave_s, t_wave_s * random.uniform(0.16, 0.32), random.uniform(-0.9, 0.3)),
    ]
    beat = sum(size * np.exp(-0.5 * ((clock_s - at) / width) ** 2) for at, width, size in waves)
    scatter = random.uniform(0.05, 0.2) if random.random() < 0.3 else random.uniform(0, 0.025)
    steps = fs * rr_s * np.exp(random.normal(0, scatter, round(1.5 * count / fs / rr_s)))
    peaks = steps.cumsum().astype(np.int64)
    peaks, impulses = peaks[peaks < count], np.zeros(count)
    impulses[peaks] = np.exp(random.normal(0, random.uniform(0.02, 0.2), len(peaks)))
    lead = np.convolve(impulses, beat, "same")
    return np.asarray(lead / lead.std())
