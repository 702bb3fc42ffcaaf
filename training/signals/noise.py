"""Noise to add to an ECG, and signals with no heart in them."""

import numpy as np
import wfdb
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from flowecg import Samples
from training import manifest
from training.signals.strips import Strip, log_uniform, sign

NOISE_FS = 360.0
KINDS = ("movement", "motion", "muscle", "wander", "coloured", "jolts", "spikes", "tremor")
SHARES = (0.42, 0.13, 0.15, 0.04, 0.09, 0.09, 0.04, 0.04)
RECORDED = (("em", 1), ("ma", 0), ("ma", 1), ("bw", 0), ("bw", 1))
"""The scored signal of the Noise Stress Test holds channel 0 of `em`, so that is never read."""


def read_noises() -> list[Samples]:
    """Electrode motion, two of muscle noise and two of baseline wander, at `NOISE_FS`."""
    headers = {header.stem: header for header in manifest.headers("nstdb", "training")}
    return [
        wfdb.rdrecord(str(headers[name].with_suffix("")), channels=[channel]).p_signal[:, 0]
        for name, channel in RECORDED
    ]


def make_noise(rng: Generator, recorded: list[Samples], count: int, fs: float) -> Samples:
    """One kind of noise, at a size that begins to disturb a QRS complex of 1."""
    kind = rng.choice(KINDS, p=SHARES)
    if kind == "movement":
        return _movement(rng, count, fs)
    if kind == "motion":
        noise = replay(rng, recorded[0], count, fs)
        if rng.random() < 0.3:  # Two electrodes move.
            noise += rng.uniform(-1, 1) * replay(rng, recorded[0], count, fs)
        return _scaled(noise, fs, 0.08)
    if kind == "muscle":
        return _scaled(replay(rng, recorded[rng.integers(1, 3)], count, fs), fs, 0.08)
    if kind == "wander":
        return _scaled(replay(rng, recorded[rng.integers(3, 5)], count, fs), fs, 0.04)
    if kind == "coloured":
        return _scaled(_decay(rng.normal(size=count), log_uniform(rng, 0.001, 1), fs), fs, 0.07)
    if kind == "tremor":
        radius, turn = np.exp(-rng.uniform(2, 25) / fs), 2 * np.pi * log_uniform(rng, 3, 20) / fs
        poles = [1, -2 * radius * np.cos(turn), radius**2]
        return _scaled(np.asarray(lfilter([1], poles, rng.normal(size=count))), fs, 0.06)
    kicks = np.zeros(count)
    at = rng.integers(0, count, 1 + int(log_uniform(rng, 0.1, 3) * count / fs))
    kicks[at] = rng.normal(size=len(at)) * np.exp(rng.normal(0, 0.6, len(at)))
    if kind == "spikes":
        return 0.8 * _decay(kicks, log_uniform(rng, 0.001, 0.008), fs)
    jolts = _decay(kicks, log_uniform(rng, 0.04, 1.5), fs)
    return _smoothed(1.5 * jolts, log_uniform(rng, 0.003, 0.05), fs)


def replay(rng: Generator, noise: Samples, count: int, fs: float) -> Samples:
    """A piece of a recorded noise without its mean, at a random speed and of either sign."""
    positions = np.arange(count) * (log_uniform(rng, 0.7, 1.6) * NOISE_FS / fs)
    length = int(positions[-1]) + 2
    piece = noise[rng.integers(len(noise) - length) :][:length]
    piece = piece[::-1] if rng.random() < 0.2 else piece
    replayed: Samples = np.interp(positions, np.arange(length), piece - piece.mean())
    return replayed * float(rng.choice([-1, 1]))


def band_noise(rng: Generator, count: int, fs: float, low_hz: float, high_hz: float) -> Samples:
    """Noise of unit variance between two frequencies."""
    frequencies = np.fft.rfftfreq(count, 1 / fs)
    gain = 1 / (1 + (frequencies / high_hz) ** 4) * (1 - 1 / (1 + (frequencies / low_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * gain, count)
    return noise / noise.std()


def oscillation(rng: Generator, count: int, fs: float, hz: float, unsteadiness: float) -> Samples:
    """A wave with a second harmonic, whose frequency and amplitude wander."""
    frequency, size = (band_noise(rng, count, fs, hz / 100, hz / 4) for _ in range(2))
    phase = 2 * np.pi * (np.cumsum(hz * np.exp(unsteadiness * frequency)) / fs + rng.random())
    harmonic = rng.uniform(0, 0.35) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    return np.asarray((np.sin(phase) + harmonic) * np.exp(1.5 * unsteadiness * size))


def bursts(rng: Generator, time_s: Samples) -> Samples:
    """A gain from 0 to 1 that is steady, switches once, or comes and goes."""
    draw = rng.random()
    if draw < 0.35:
        return np.ones(len(time_s))
    if draw < 0.6:
        edge_s = rng.uniform(0.1, 0.6) * time_s[-1]
        return np.asarray(np.clip((time_s - edge_s) * (5 if rng.random() < 0.7 else -5), 0, 1))
    knots_s = np.arange(-3, time_s[-1] + 3, log_uniform(rng, 0.3, 3))
    return np.interp(time_s, knots_s, np.clip(rng.normal(0.1, 0.7, len(knots_s)), 0, 1.5))


def make_hum(rng: Generator, time_s: Samples) -> Samples:
    """Mains hum of about 1, steady or changing with the electrodes' contact."""
    hum = np.sin(2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.1)) * time_s + rng.random())
    if rng.random() < 0.5:
        knots_s = np.sort(rng.uniform(0, time_s[-1], rng.integers(2, 60)))
        hum *= np.exp(np.interp(time_s, knots_s, rng.normal(0, 0.6, len(knots_s))))
    return np.asarray(hum)


def make_heartless(rng: Generator, recorded: list[Samples], duration_s: float, fs: float) -> Strip:
    strip = Strip(np.zeros(int(duration_s * fs)), fs, np.empty(0))
    count, time_s, draw = len(strip.values), strip.time_s, rng.random()
    white = rng.normal(size=count)
    if draw < 0.25:
        strip.values = make_noise(rng, recorded, count, fs)
    elif draw < 0.55:  # Loose leads that are touched now and then.
        strip.values = log_uniform(rng, 0.001, 0.03) * white
        strip.values += log_uniform(rng, 0.001, 0.5) * make_hum(rng, time_s)
        knots_s = np.arange(-2, duration_s + 2, log_uniform(rng, 0.1, 1.5))
        touches = np.interp(time_s, knots_s, np.maximum(rng.normal(-0.8, 1, len(knots_s)), 0) ** 2)
        for _ in range(2):
            strip.values += (
                log_uniform(rng, 0.5, 10) * touches * make_noise(rng, recorded, count, fs)
            )
    elif draw < 0.72:
        strip.values = _decay(white, log_uniform(rng, 0.0002, 10), fs)
    elif draw < 0.87:
        slow = np.sin(2 * np.pi * log_uniform(rng, 0.1, 2) * time_s)
        strip.values = slow if draw < 0.78 else make_hum(rng, time_s)
        strip.values += log_uniform(rng, 1e-9, 0.1) * white
    else:  # The last bits of a converter.
        drift = rng.normal(0, 1.5) * time_s * (draw < 0.94)
        strip.values = np.round(drift + log_uniform(rng, 0.01, 0.6) * white + rng.random())
    return strip


def _movement(rng: Generator, count: int, fs: float) -> Samples:
    """Electrode motion as walking or rubbing makes it: uneven humps that roughly repeat."""
    period_s, timing = log_uniform(rng, 0.45, 2.2), log_uniform(rng, 0.02, 0.6)
    cycles_s = (
        period_s * np.exp(rng.normal(0, timing, int(2 * count / fs / period_s) + 2))
    ).cumsum()
    humps, direction = np.zeros(count), sign(rng)
    for family in range(rng.integers(1, 5)):
        times_s = cycles_s - period_s * rng.uniform(0, 1) + rng.normal(0, 0.03, len(cycles_s))
        sizes = np.exp(rng.normal(0, rng.uniform(0.15, 0.5), len(times_s)))
        sizes *= direction * sign(rng, 0.85) * (rng.uniform(0.25, 1) if family else 1)
        sizes *= rng.random(len(times_s)) < rng.uniform(0.6, 1.3)
        held_s = log_uniform(rng, 0.03, 0.22) * np.exp(rng.normal(0, 0.3, len(times_s)))
        edges = np.concatenate([times_s, times_s + held_s]) * fs
        steps = np.bincount(
            np.clip(edges, 0, count).astype(np.int64), np.concatenate([sizes, -sizes]), count + 1
        )
        hump = gaussian_filter1d(steps[:count].cumsum(), log_uniform(rng, 0.007, 0.025) * fs)
        tail = rng.uniform(0.1, 0.7)
        humps += (1 - tail) * hump + tail * _smoothed(hump, log_uniform(rng, 0.04, 0.3), fs)
    roughness, drift = (
        gaussian_filter1d(rng.normal(size=count), width_s * fs)
        for width_s in (log_uniform(rng, 0.008, 0.025), log_uniform(rng, 0.02, 0.08))
    )
    humps *= 1 + rng.uniform(0.03, 0.2) * roughness / roughness.std()
    humps += humps.std() * rng.uniform(0.05, 0.5) * drift / drift.std()
    humps += humps.std() * rng.uniform(0.01, 0.08) * roughness / roughness.std()
    return _scaled(humps, fs, 0.12)


def _smoothed(values: Samples, time_constant_s: float, fs: float) -> Samples:
    return _decay(values, time_constant_s, fs) * (1 - float(np.exp(-1 / (time_constant_s * fs))))


def _decay(values: Samples, time_constant_s: float, fs: float) -> Samples:
    return np.asarray(lfilter([1], [1, -np.exp(-1 / (time_constant_s * fs))], values))


def _scaled(noise: Samples, fs: float, size: float) -> Samples:
    """`noise` with this root mean square of its change over 20 ms."""
    lag = max(round(0.02 * fs), 1)
    return noise * (size / (float(np.std(noise[lag:] - noise[:-lag])) + 1e-12))
