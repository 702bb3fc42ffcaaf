"""A linear-phase low-pass whose cost hardly grows as its cutoff falls."""

import math

import numpy as np

from flowecg import Samples, kernel, simd, windowed_sinc

# Kaiser's formulas for a ripple of 0.5%: the window's shape, and half its length in seconds
# times the width of the transition in Hz.
_KAISER_BETA = 4.09
_HALF_LENGTH_CYCLES = 1.33
_SPARSE_RATE_PER_STOP = 8  # Taps thin out while their rate stays this far above the stop band.
_LANES = 32
_SPLINE_TAPS = np.array([6.0, 4.0, 1.0]) / 16


def convolve_symmetric(values: Samples, taps: Samples, spacing: int) -> Samples:
    """Each full window under symmetric taps that sum to one, given from the centre outwards.

    It sums differences from the centre, so a constant of any size passes exactly.
    """
    count = len(values) - 2 * (len(taps) - 1) * spacing
    if count < _LANES:
        values = np.concatenate([values, np.zeros(_LANES - count)])
    result = np.empty(max(count, _LANES))
    _convolve(
        np.ascontiguousarray(values, float), np.ascontiguousarray(taps, float), spacing, result
    )
    return result[: max(count, 0)]


@kernel(read_only=["values"])
def _convolve(values: Samples, taps: Samples, spacing: int, result: Samples) -> None:
    """Fills `result`, which has at least `_LANES` values."""
    reach, last = (len(taps) - 1) * spacing, len(result) - _LANES
    for first in range(0, len(result), _LANES):
        at = first if first < last else last
        centre = simd.load(values, at + reach, _LANES)
        twice, total = centre + centre, 0 * centre
        # Another order of the sums would change the last bit, which decides between equal peaks.
        # Tap 0 adds nothing, so it evens the count.
        for tap in range(len(taps) % 2, len(taps), 2):
            near = simd.load(values, at + reach - tap * spacing, _LANES)
            near += simd.load(values, at + reach + tap * spacing, _LANES)
            far = simd.load(values, at + reach - (tap + 1) * spacing, _LANES)
            far += simd.load(values, at + reach + (tap + 1) * spacing, _LANES)
            total += taps[tap] * (near - twice) + taps[tap + 1] * (far - twice)
        simd.store(result, at, total + centre)


def lowpass_reach_s(cutoff_hz: float, transition_hz: float) -> float:
    """The most that `LowpassFir` reads on either side, at any rate."""
    sparse_hz = _SPARSE_RATE_PER_STOP * (cutoff_hz + transition_hz / 2)
    return _HALF_LENGTH_CYCLES / transition_hz + len(_SPLINE_TAPS) / sparse_hz


class LowpassFir:
    """A Kaiser-windowed sinc with a gain of −6 dB at the cutoff.

    For a cutoff far below the rate, spline stages at spacings 1, 2, 4, ... first smooth the
    signal, so that the sinc needs a tap only every `spacing` samples.
    """

    def __init__(self, cutoff_hz: float, transition_hz: float, fs: float) -> None:
        sparse_hz = _SPARSE_RATE_PER_STOP * (cutoff_hz + transition_hz / 2)
        halvings = max(math.floor(math.log2(fs / sparse_hz)), 0)
        spacing = 1 << halvings
        half_length = _HALF_LENGTH_CYCLES / transition_hz * fs / spacing
        steps = np.arange(-math.floor(half_length), math.floor(half_length) + 1)
        taps = windowed_sinc(steps, cutoff_hz * spacing / fs, half_length, _KAISER_BETA)
        if halvings:
            # Undoes the splines' droop in the pass band by cancelling their variance.
            lift = (1 - spacing**-2.0) / 6
            taps = np.convolve(taps, [-lift, 1 + 2 * lift, -lift])
        self._stages = [(_SPLINE_TAPS, 1 << stage) for stage in range(halvings)]
        self._stages.append((taps[len(taps) // 2 :], spacing))
        self.reach = sum((len(taps) - 1) * spacing for taps, spacing in self._stages)

    def __call__(self, padded: Samples, reach: int) -> Samples:
        """The smoothed signal without the `reach` samples at each end, at least its own."""
        values = padded[reach - self.reach : len(padded) - reach + self.reach]
        for taps, spacing in self._stages:
            values = convolve_symmetric(values, taps, spacing)
        return values
