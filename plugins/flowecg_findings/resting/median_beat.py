"""The median beat of each lead, on one grid and in one band whatever the input's rate."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, nan_medians

RATE_HZ = 250.0
STEP_MS = 1000 / RATE_HZ
BEFORE_S, AFTER_S = 0.4, 0.7
ONSET = round(BEFORE_S * RATE_HZ)
"""The index of the QRS onset in a median beat."""
OFFSETS = np.arange(-ONSET, round(AFTER_S * RATE_HZ))
BAND_HZ = (38.0, 50.0)
"""The gain falls from one to zero between these, so a record at 100 Hz lacks nothing."""
_BASELINE = slice(ONSET - 4, ONSET + 1)
_COMPARED = OFFSETS[ONSET - 3 : ONSET + 30]
_SHIFTS = np.arange(-8, 9)
_LEAST_CORRELATION = 0.8


class MedianBeat(NamedTuple):
    waveforms: Samples
    """(leads, OFFSETS), with zero at the QRS onset. NaN where a lead was not recorded."""
    residuals: Samples
    """(beats, leads, OFFSETS): each beat that it is made of, less the median."""
    onsets: Indices
    """Of those beats, on the grid."""


def on_grid(data: Samples, fs: float) -> Samples:
    """(leads, samples) at `RATE_HZ`, from (samples, leads) without baseline wander."""
    # Whole seconds keep the ratio of the rates exact, and the zeros part the two ends.
    seconds = math.ceil(len(data) / fs + 0.2)
    spectrum = np.fft.rfft(np.nan_to_num(data.T), round(seconds * fs))[
        :, : int(BAND_HZ[1]) * seconds
    ]
    gain = np.interp(np.arange(spectrum.shape[1]) / seconds, BAND_HZ, (np.pi / 2, 0))
    leads = np.fft.irfft(spectrum * np.sin(gain) ** 2, int(seconds * RATE_HZ)) * RATE_HZ / fs
    nearest = np.arange(0, len(data), fs / RATE_HZ).astype(np.int64).clip(max=len(data) - 1)
    return np.where(np.isnan(data.T[:, nearest]), np.nan, leads[:, : len(nearest)])


def median_beat(leads: Samples, onsets: Indices) -> MedianBeat:
    """Of the beats whose QRS is like that of most. `onsets` need to be right only on average."""
    candidates = _cut(leads, onsets[:, None] + _SHIFTS, _COMPARED)
    candidates -= candidates.mean(axis=-1, keepdims=True)
    usual = np.nan_to_num(nan_medians(candidates[:, :, len(_SHIFTS) // 2], axis=1))
    is_known = ~np.isnan(candidates[..., 0])
    candidates = np.nan_to_num(candidates)
    energies = np.square(candidates).sum(axis=(0, 3)) * np.einsum(
        "lbs,l->bs", is_known, np.square(usual).sum(axis=1)
    )
    correlations = np.einsum("lbsp,lp->bs", candidates, usual) / np.sqrt(energies + 1e-300)
    best = correlations.max(axis=1)
    is_alike: Column = best >= min(_LEAST_CORRELATION, np.median(best))
    onsets = (onsets + _SHIFTS[correlations.argmax(axis=1)])[is_alike]
    beats = _cut(leads, onsets, OFFSETS).swapaxes(0, 1)
    beats -= beats[..., _BASELINE].mean(axis=-1, keepdims=True)
    waveforms = nan_medians(beats)
    return MedianBeat(waveforms, beats - waveforms, onsets)


def _cut(leads: Samples, anchors: Indices, offsets: Indices) -> Samples:
    padded = np.pad(leads, ((0, 0), (1, 1)), constant_values=np.nan)
    return padded.take(anchors[..., None] + offsets + 1, axis=1, mode="clip")
