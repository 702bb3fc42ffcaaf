"""The adaptive filter: NLMS while the error is small, LAD when it is large."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Samples, kernel

_DIVERGED_POWER_FACTOR = 2.0
_PEAK_BLOCK_S = 1.0


class Steps(NamedTuple):
    """The constants of the patent's equations 1 and 2."""

    nlms_step: float
    lad_step: float
    threshold: float
    """e_th: above this error, LAD takes the place of NLMS."""
    epsilon: float


@kernel(read_only=["lead", "reference"])
def adapt(
    lead: Samples,
    reference: Samples,
    fast_lead: Samples,
    fast_reference: Samples,
    weights: Samples,
    steps: Steps,
) -> Samples:
    """`lead` less the filtered reference. `weights` is (taps, channels) and is updated in place.

    The references begin taps - 1 rows before the leads. The weights learn from the `fast` pair,
    which may have been high-passed.
    """
    nlms_step, lad_step, threshold, epsilon = steps
    width, size = weights.shape[1], weights.size
    flat, slow, fast = weights.reshape(size), reference.ravel(), fast_reference.ravel()
    cleaned = np.empty(len(lead))
    for row in range(len(lead)):
        recent, fast_recent = slow[row * width :], fast[row * width :]
        estimate, error, power = 0.0, fast_lead[row], epsilon
        for tap in range(size):
            estimate += flat[tap] * recent[tap]
            error -= flat[tap] * fast_recent[tap]
            power += fast_recent[tap] * fast_recent[tap]
        cleaned[row] = lead[row] - estimate
        if power > 0 and not math.isnan(error):
            push = math.copysign(lad_step, error) if abs(error) > threshold else nlms_step * error
            for tap in range(size):
                flat[tap] += push / power * fast_recent[tap]
    return cleaned


def filter_window(
    signals: tuple[Samples, Samples, Samples, Samples],
    weights: Samples,
    steps: Steps,
    training_passes: int,
) -> Samples:
    """As `adapt`, but weights that are new, or make things worse, first train on the window."""
    if not training_passes:
        return adapt(*signals, weights, steps)
    if weights.any():
        cleaned = adapt(*signals, weights, steps)
        if energy(cleaned) <= _DIVERGED_POWER_FACTOR * energy(signals[0]):
            return cleaned
        weights[:] = 0.0
    for _ in range(training_passes):
        adapt(*signals, weights, steps)
    return adapt(*signals, weights, steps)


def energy(lead: Samples) -> float:
    """The sum of squares, gaps left out."""
    known = lead[~np.isnan(lead)]
    return float(known @ known)


def typical_peak(lead: Samples, fs: float) -> float:
    """The median of each second's largest size, which a few impulses do not move."""
    peaks = np.fmax.reduceat(np.abs(lead), np.arange(0, len(lead), math.ceil(_PEAK_BLOCK_S * fs)))
    peaks = np.sort(peaks[peaks > 0])
    return float(peaks[(len(peaks) - 1) // 2]) if len(peaks) else 0.0
