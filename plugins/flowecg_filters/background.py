"""The two backgrounds of the ETRI design (KR20180037525A): the ECG with its QRS taken out."""

import math

import numpy as np

from flowecg import Samples, kernel
from flowecg_filters.windows import half_width, trimmed

_MAX_TAPS_EACH_SIDE = 24  # At high rates the window is sampled, so that its cost stays level.
_BLOCK = 512
_STRETCH_S = 2.0  # Long enough to hold a beat.


def distance_taps(window_ms: float, sigma_share: float, fs: float) -> tuple[Samples, int]:
    """The bilateral filter's Gaussian in distance, and the samples from one tap to the next."""
    half = half_width(window_ms, fs)
    spacing = math.ceil(half / _MAX_TAPS_EACH_SIDE)
    count = half // spacing
    distances_ms = np.arange(-count, count + 1) * (1000 * spacing / fs)
    return np.exp(-0.5 * (distances_ms / (sigma_share * window_ms)) ** 2), spacing


@kernel(read_only=["values"])
def bilateral(values: Samples, sigmas: Samples, taps: Samples, spacing: int) -> Samples:
    """Each full window's mean, weighted by `taps` and by a Gaussian of the amplitude difference."""
    reach = len(taps) // 2 * spacing
    result = np.zeros(len(sigmas))
    total, scale = np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, len(result), _BLOCK):
        part, centre, sigma = (
            result[first : first + _BLOCK],
            values[first + reach :],
            sigmas[first:],
        )
        for index in range(len(part)):
            total[index] = 0.0
            scale[index] = 1 / (32 * sigma[index] ** 2) if sigma[index] ** 2 > 0 else 0.0
        for tap in range(len(taps)):
            nearness, other = taps[tap], values[first + tap * spacing :]
            for index in range(len(part)):
                step = other[index] - centre[index]
                # (1 - u/16)^16 is within 0.02 of exp(-u), and unlike exp it vectorises.
                weight = nearness * max(1 - step * step * scale[index], 0.0) ** 16
                part[index] += weight * step
                total[index] += weight
        for index in range(len(part)):
            part[index] = centre[index] + part[index] / total[index]
    return result


def exact_bilateral(padded: Samples, half: int, sigma_d: float, sigma_r: float) -> Samples:
    """Equations 1 to 3 of the patent, for all of `padded` but `half` samples at each end."""
    steps, weights = np.zeros(len(padded)), np.ones(len(padded))
    # Two samples give each other the same weight, so each pair is worked out once.
    for distance in range(1, half + 1):
        step = padded[distance:] - padded[:-distance]
        weight = np.exp(step * step * (-0.5 / sigma_r**2) - 0.5 * (distance / sigma_d) ** 2)
        step *= weight
        steps[:-distance] += step
        steps[distance:] -= step
        weights[:-distance] += weight
        weights[distance:] += weight
    return trimmed(padded + steps / weights, half)


def qrs_height(lead: Samples, fs: float) -> float:
    """The median range of the stretches of 2 s that are not flat, or 0 if there is none."""
    starts = np.arange(0, len(lead), math.ceil(_STRETCH_S * fs))
    ranges = np.fmax.reduceat(lead, starts) - np.fmin.reduceat(lead, starts)
    ranges = ranges[ranges > 0]
    return float(np.median(ranges)) if len(ranges) else 0.0


@kernel(read_only=["values"])
def through_turns(values: Samples, sign: float, longest: int) -> Samples:
    """Straight lines between valleys (peaks, if `sign` is -1) at most `longest` samples apart."""
    result = values.copy()
    previous = -longest - 1
    for turn in range(1, len(values) - 1):
        if sign * values[turn - 1] > sign * values[turn] <= sign * values[turn + 1]:
            if turn - previous <= longest:
                slope = (values[turn] - values[previous]) / (turn - previous)
                for step in range(1, turn - previous):
                    result[previous + step] = values[previous] + slope * step
            previous = turn
    return result
