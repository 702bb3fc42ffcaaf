"""What electrodes, amplifiers, pacemakers and resuscitation do to a lead."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from flowecg import Samples
from training.fibrillation import synthetic
from training.fibrillation.synthetic import log_uniform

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
        pole = np.exp(-2 * np.pi * log_uniform(random, 0.4, 2.5) / FS)
        return np.asarray(lfilter([1, -1], [1, -pole], lead))
    if kind == 1:
        pole = np.exp(-2 * np.pi * log_uniform(random, 7, 30) / FS)
        return np.asarray(lfilter([1 - pole], [1, -pole], lead))
    pole = np.exp(-2 * np.pi * log_uniform(random, 0.3, 3) / FS)
    return np.asarray(lfilter([pole, -1], [1, -pole], lead))


def noise(random: Generator, recorded: list[Samples], count: int) -> Samples:
    """Synthetic, or from the recorded electrode motion, muscle noise and baseline wander."""
    if random.random() < 0.5:
        return synthetic.artefact(random, count, FS)
    source = recorded[random.choice([0, 0, 1, 2])]
    positions = np.arange(count) * random.uniform(0.8, 1.4)
    length = int(positions[-1]) + 2
    first = random.integers(len(source) - length)
    part = np.interp(positions, np.arange(length), source[first : first + length])
    return np.asarray((part - part.mean()) / part.std())


def bursts(random: Generator, count: int) -> Samples:
    """A gain between 0 and 1 that is on for some seconds at a time."""
    knots = np.arange(0, count + FS, FS // 2)
    is_on = np.cumsum(random.random(len(knots)) < 0.12) % 2 == random.integers(2)
    return np.asarray(np.interp(np.arange(count), knots, 1.0 * is_on))


def pacing_spikes(random: Generator, count: int) -> Samples:
    """Stimuli of unit height that do not capture, with their decaying tails."""
    spikes = np.zeros(count)
    spikes[random.integers(FS // 2) :: round(FS * random.uniform(0.55, 1.1))] = 1
    tail = random.uniform(-0.3, 0.3) * np.exp(-np.arange(FS // 4) / random.uniform(1, 8))
    return np.convolve(spikes, np.append(1, tail))[:count]


def clipped(random: Generator, lead: Samples) -> Samples:
    """At the limits of an amplifier, which some formats store as gaps."""
    low, high = np.quantile(lead, [random.uniform(0, 0.2), random.uniform(0.8, 1)])
    if random.random() < 0.3:
        return np.where((lead < low) | (lead > high), np.nan, lead)
    return np.asarray(lead.clip(low, high))
