"""What electrodes, amplifiers, pacemakers and resuscitation do to a lead."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from flowecg import Samples
from training.signals.noise import band_noise, make_heartless, make_noise, oscillation, replay
from training.signals.playback import low_pass
from training.signals.strips import log_uniform, sign

FS = 128
"""The rate in Hz of all examples of the ventricular network."""


def size_of(lead: Samples) -> float:
    """The standard deviation above about 1 Hz, little moved by single artefacts."""
    steps = lead[FS // 8 :] - lead[: -FS // 8]
    return float(np.abs(steps).mean()) + 1e-6


def filtered(random: Generator, lead: Samples) -> Samples:
    """Through another band: a first-order high-pass or low-pass, or a change of phase alone."""
    kind, lead = random.integers(3), lead - lead[0]
    if kind == 0:
        return lead - low_pass(lead, log_uniform(random, 0.4, 2.5), FS)
    if kind == 1:
        return low_pass(lead, log_uniform(random, 7, 30), FS)
    pole = np.exp(-2 * np.pi * log_uniform(random, 0.3, 3) / FS)
    return np.asarray(lfilter([pole, -1], [1, -pole], lead))


def artefact(random: Generator, recorded: list[Samples], count: int) -> Samples:
    """What a lead shows without a heart, with a `size_of` 1."""
    kind = random.random()
    if kind < 0.2:
        noise = compressions(random, count)
    elif kind < 0.4:
        noise = replay(random, recorded[0], count, FS)
    elif kind < 0.6:
        noise = make_noise(random, recorded, count, FS)
    elif kind < 0.7:
        noise = make_heartless(random, recorded, count / FS, FS).values
    elif kind < 0.78:  # Walking or rocking.
        noise = oscillation(random, count, FS, random.uniform(0.5, 2), random.uniform(0, 0.2))
    else:  # Handling: broad noise whose size changes within a second.
        noise = band_noise(random, count, FS, 0.1, log_uniform(random, 0.5, 20))
        noise *= np.exp(random.uniform(0.3, 1.2) * band_noise(random, count, FS, 0.05, 1))
    return np.asarray((noise - noise.mean()) / size_of(noise))


def compressions(random: Generator, count: int) -> Samples:
    """Chest compressions at 80 to 150 a minute, with harmonics in the band of fibrillation."""
    pace, depth, shape = (band_noise(random, count, FS, 0.02, 0.7) for _ in range(3))
    rate_hz = random.uniform(80, 150) / 60 * np.exp(random.uniform(0.01, 0.12) * pace)
    harmonics = np.arange(1, 8)[:, None]
    sizes = harmonics ** -random.uniform(0.8, 2.2) * random.lognormal(0, 0.4, harmonics.shape)
    phases = harmonics * rate_hz.cumsum() / FS + random.random(harmonics.shape)
    phases += random.normal(0, 0.04, harmonics.shape) * shape
    waves = (sizes * np.sin(2 * np.pi * phases)).sum(axis=0)
    return np.asarray(waves * np.exp(random.uniform(0.05, 0.4) * depth))


def shocks(random: Generator, count: int) -> Samples:
    """Offsets of about 1 from shocks, paddles and pulled leads, which hold and then decay."""
    offsets = np.zeros(count)
    for first in random.integers(count, size=round(log_uniform(random, 1, 20))):
        since_s = np.arange(count - first) / FS - log_uniform(random, 0.02, 2)
        decay = np.exp(-since_s.clip(0) / log_uniform(random, 0.05, 1.5))
        offsets[first:] += sign(random) * random.lognormal(0, 0.7) * decay
    return low_pass(offsets, log_uniform(random, 3, 40), FS)


def pacing_spikes(random: Generator, count: int) -> Samples:
    """Stimuli of unit height that do not capture, with their decaying tails."""
    spikes = np.zeros(count)
    spikes[random.integers(FS // 2) :: round(FS * random.uniform(0.55, 1.1))] = 1
    tail = random.uniform(-0.3, 0.3) * np.exp(-np.arange(FS // 4) / random.uniform(1, 8))
    return np.convolve(spikes, np.append(1, tail))[:count]


def saturated(random: Generator, lead: Samples, limit: float) -> Samples:
    """At the limits of an amplifier, which some formats store as gaps."""
    low, high = np.median(lead) + limit * random.uniform(0.6, 1.4, 2) * (-1, 1)
    if random.random() < 0.5:
        return np.where((lead < low) | (lead > high), np.nan, lead)
    return np.asarray(lead.clip(low, high))


def with_gaps(random: Generator, lead: Samples) -> Samples:
    lead = lead.copy()
    for first in random.integers(len(lead), size=random.integers(1, 12)):
        lead[first : first + round(log_uniform(random, 1, 2 * FS))] = np.nan
    return lead
