"""A short FIR notch for mains hum."""

import math
from collections.abc import Sequence

import numpy as np

from flowecg.kit.payloads import Samples

_QRS_TOP_HZ = 35.0


def notch_taps(rate_hz: float, mains_hz: Sequence[float]) -> Samples:
    """A filter with a zero where each hum lands at this rate, and a gain of 1 at 0 Hz.

    Hum that lands below 35 Hz, among the QRS's frequencies, is left in: its zero goes to half
    the rate.
    """
    taps = np.ones(1)
    for hz in mains_hz:
        alias_hz = abs(hz - round(hz / rate_hz) * rate_hz)
        zero_hz = alias_hz if alias_hz >= _QRS_TOP_HZ else rate_hz / 2
        taps = np.convolve(taps, [1, -2 * math.cos(2 * math.pi * zero_hz / rate_hz), 1])
    taps /= taps.sum()
    return taps
