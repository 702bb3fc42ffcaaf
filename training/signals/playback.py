"""A lead played at another speed, at another sampling rate, or through a recorder's filter."""

import numpy as np
from scipy.signal import lfilter

from flowecg import Samples


def play(values: Samples, step: float) -> Samples:
    """The lead at every `step` samples, which is `speed * its rate / the new rate`.

    Sample `n` moves to `n / step`.
    """
    return play_at(values, np.arange(0, len(values) - 1, step), step)


def play_at(values: Samples, positions: Samples, step: float = 1.0) -> Samples:
    """The lead between its samples. Positions about `step` apart are smoothed against aliasing."""
    if step > 2.5:
        values = np.convolve(values, np.ones(width := int(step / 2) * 2 + 1) / width, "same")
    return np.interp(positions, np.arange(len(values)), values)


def low_pass(values: Samples, corner_hz: float, fs: float) -> Samples:
    """Of first order. The lead less this is its high-pass."""
    pole = np.exp(-2 * np.pi * corner_hz / fs)
    return np.asarray(lfilter([1 - pole], [1, -pole], values))
