"""What the samples of a window show without its beats: gaps, flat lines, rails and hum."""

import functools
import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel
from flowecg_quality.features import MAINS_HZ

PROBE_HZ = 13.0
"""Faults that matter are long, so few samples find them."""
COARSER = 4
HUM_PIECE_S = 0.2
HUM_PIECES = 5


class Survey(NamedTuple):
    """Shares of each window."""

    missing: Samples
    longest_flat: Samples
    at_rail: Samples
    """At the window's highest or lowest value."""


def survey(lead: Samples, fs: float, starts: Indices, ends: Indices) -> Survey:
    """Windows in which a coarse look finds no sign of a fault get shares of 0."""
    stride, shares = max(int(fs / PROBE_HZ), 1), np.zeros((len(Survey._fields), len(starts)))
    _survey(lead, stride, starts, ends, shares)
    return Survey(*shares)


@kernel(read_only=["lead"])
def _survey(lead: Samples, stride: int, starts: Indices, ends: Indices, shares: Samples) -> None:
    for window in range(len(starts)):
        for step in (COARSER * stride, stride):
            high, low, previous = -np.inf, np.inf, np.nan
            count = missing = run = longest = at_high = at_low = 0
            for at in range(starts[window], ends[window], step):
                value = lead[np.uint64(at)]
                count, missing = count + 1, missing + (value != value)
                run = run * (value == previous) + 1
                longest, previous = max(longest, run), value
                at_high = (at_high + (value == high)) * (not value > high)
                at_low = (at_low + (value == low)) * (not value < low)
                high, low = value if value > high else high, value if value < low else low
            if step == stride:
                shares[0, window], shares[1, window] = missing / count, longest / count
                shares[2, window] = (at_high + at_low) / count
            elif missing == 0 and longest < 4 and at_high + at_low < 2:
                break


def hum_share(lead: Samples, fs: float, starts: Indices, ends: Indices) -> Samples:
    """The share of each window's variance at 50 or at 60 Hz, averaged over short pieces.

    Pieces tolerate a drifting frequency, and keep one burst from outweighing the rest.
    """
    tones = _tones(fs)
    length, lengths = tones.shape[1], (ends - starts)[:, None]
    firsts = np.maximum(lengths - length, 0) * np.arange(HUM_PIECES) // HUM_PIECES
    offsets = np.minimum(firsts[..., None] + np.arange(length), lengths[..., None] - 1)
    pieces = lead.take(starts[:, None, None] + offsets)
    with np.errstate(all="ignore"):
        pieces -= np.einsum("wps->wp", pieces)[..., None] / length
        powers = np.einsum("wps,ts->twp", pieces, tones) ** 2
        shares = (powers[0::2] + powers[1::2]) / np.einsum("wps,wps->wp", pieces, pieces)
    is_known = np.isfinite(shares)
    means = np.where(is_known, shares, 0).sum(axis=2) / np.maximum(is_known.sum(axis=2), 1)
    greatest: Samples = np.maximum(*means)
    return greatest


@functools.lru_cache(maxsize=16)
def _tones(fs: float) -> Samples:
    """A cosine and a sine of about unit length at each mains frequency."""
    length = max(round(HUM_PIECE_S * fs), 2)
    phases = 2 * np.pi * np.outer(MAINS_HZ, np.arange(length)) / fs
    waves = np.array([wave(each) for each in phases for wave in (np.cos, np.sin)])
    return np.asarray(waves * math.sqrt(2 / length))
