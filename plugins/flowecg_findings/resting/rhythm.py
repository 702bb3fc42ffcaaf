"""What the beats of a window say of pacing and of the atria."""

import math

import numpy as np

from flowecg import Column, Samples
from flowecg_findings.resting.median_beat import RATE_HZ, STEP_MS

_VENTRICULAR_SPIKE_MS, _ATRIAL_SPIKE_MS = (-40.0, 70.0), (70.0, 360.0)
_SAME_DELAY_MS = 12.0
_FEWEST_SPIKES = 3
_CYCLES = np.arange(38, 76)  # 150 to 300 ms, on the grid.
_SLOPE_STEPS = 8


def paced_beats(onsets_ms: Samples, spikes_ms: Samples) -> tuple[Column, Column]:
    """Which beats follow a ventricular spike, and which an atrial one.

    Unlike noise, a pacemaker keeps one delay from its spike to the QRS onset.
    """
    delays_ms, paced = onsets_ms[:, None] - spikes_ms, []
    for shortest, longest in (_VENTRICULAR_SPIKE_MS, _ATRIAL_SPIKE_MS):
        tried = delays_ms[(delays_ms >= shortest) & (delays_ms < longest)]
        is_near: Column = np.abs(delays_ms - tried[:, None, None]) <= _SAME_DELAY_MS
        share_it = np.asarray(is_near.any(axis=2))
        counts = share_it.sum(axis=1)
        paced.append(share_it[counts >= max(_FEWEST_SPIKES, len(spikes_ms) / 4)].any(axis=0))
    return paced[0], paced[1]


def irregularity(rr_ms: Samples) -> float:
    """The median change from one interval to the next, as a share of the median interval."""
    known = rr_ms[rr_ms > 0]
    return (
        float(np.median(np.abs(np.diff(known))) / np.median(known)) if len(known) > 1 else math.nan
    )


def atrial_periodicity(leads: Samples, peaks: Samples, qrs_ms: float) -> tuple[float, float]:
    """How well the signal between the QRS complexes repeats at a flutter cycle, and that in ms.

    It is the autocorrelation of the slope, in the two of `leads` where that is highest.
    """
    slopes = leads[:, _SLOPE_STEPS:] - leads[:, :-_SLOPE_STEPS]
    from_peak_ms = (np.arange(slopes.shape[1]) - peaks[:, None]) * STEP_MS
    is_seen = ~((from_peak_ms >= -96) & (from_peak_ms < 0.6 * qrs_ms + 8)).any(axis=0) & ~np.isnan(
        slopes
    )
    slopes = np.where(is_seen, slopes, 0)
    # Clipped, so that a T wave counts little more than a flutter wave.
    limit = 2 * np.sqrt(np.square(slopes).sum(axis=1) / np.maximum(is_seen.sum(axis=1), 1))[:, None]
    slopes = slopes.clip(-limit, limit)
    size = 1 << (slopes.shape[1] + int(_CYCLES[-1])).bit_length()
    own, power, seen = np.fft.rfft([slopes, np.square(slopes), is_seen], size)
    products, later, earlier, pairs = np.fft.irfft(
        [own * own.conj(), power * seen.conj(), seen * power.conj(), seen * seen.conj()], size
    )[..., _CYCLES]
    correlations = (
        products / np.sqrt(np.abs(later * earlier) + 1e-30) * np.minimum(pairs / RATE_HZ, 1)
    )
    best = np.sort(correlations.clip(-1, 1), axis=0)[-2:].mean(axis=0)
    return float(best.max()), float(_CYCLES[best.argmax()] * STEP_MS)
