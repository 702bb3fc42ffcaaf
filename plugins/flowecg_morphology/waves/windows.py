"""Cuts each beat out of the raw signal, onto the grid, without mains hum, scale or sign."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg import Indices, Samples, kernel
from flowecg_morphology.waves.grid import ANCHOR, LENGTH, QRS_REACH, RATE_HZ, Floats

_MAINS_HZ = (50.0, 60.0)
_CUBIC_REACH = 2
_QRS = slice(ANCHOR - QRS_REACH, ANCHOR + QRS_REACH + 1)
_BEFORE_QRS = slice(ANCHOR - 2 * QRS_REACH, ANCHOR - QRS_REACH)
# Below this share of the signal's level, a QRS is only rounding error.
_FLAT = 1e-9


class Resampler(NamedTuple):
    """Grid sample `i` is `weights[:, i]` times the input from `first[i]` on, around the beat."""

    first: Indices
    weights: Floats

    @property
    def before(self) -> int:
        return -int(self.first[0])

    @property
    def after(self) -> int:
        return int(self.first[-1]) + len(self.weights) - 1


class BeatWindows(NamedTuple):
    """A row per beat and lead. Each QRS spans 1 from top to bottom, and mostly points up."""

    values: Floats
    known: Indices
    """The first and last grid sample of the unbroken signal around the beat."""
    sign: Floats
    """1 or -1, which restores the polarity; 0 for a beat that is flat or in a gap."""


@functools.lru_cache(maxsize=16)
def resampler(fs: float) -> Resampler:
    """Cubic interpolation up to the grid's rate, or a triangular average down to it."""
    ratio = fs / RATE_HZ
    centres = (np.arange(LENGTH) - ANCHOR) * ratio
    reach = ratio if ratio > 1 else _CUBIC_REACH
    first = np.floor(centres - reach).astype(np.int64) + 1
    taps = int((np.ceil(centres + reach) - first).max())
    distance = np.abs(first + np.arange(taps)[:, None] - centres)
    if ratio > 1:
        weights = np.maximum(1 - distance / ratio, 0)
    else:  # Catmull-Rom.
        near = np.polyval([1.5, -2.5, 0, 1], distance)
        far = np.polyval([-0.5, 2.5, -4, 2], np.minimum(distance, _CUBIC_REACH))
        weights = np.where(distance < 1, near, far)
    return Resampler(first, (weights / weights.sum(axis=0)).astype(np.float32))


@functools.cache
def _mains_fit() -> tuple[Floats, Floats]:
    """Mains tones, and the columns that measure them away from the QRS and from slow waves."""
    from_anchor = np.arange(LENGTH) - ANCHOR
    angles = 2 * math.pi * np.outer(_MAINS_HZ, from_anchor) / RATE_HZ
    tones = np.vstack([np.cos(angles), np.sin(angles)])
    from_edge = np.minimum(np.arange(LENGTH), np.arange(LENGTH)[::-1])
    taper = np.minimum(np.abs(from_anchor) - QRS_REACH, from_edge)
    weighted = tones * np.sin(np.clip(taper / QRS_REACH, 0, 1) * math.pi / 2) ** 2
    probes = np.linalg.solve(weighted @ tones.T, weighted)
    return tones.astype(np.float32), probes.T.astype(np.float32)


def cut_windows(data: Samples, beats: Indices, fs: float) -> BeatWindows:
    """The windows around `beats`, which index the rows of `data` (samples, leads)."""
    grid, leads = resampler(fs), data.shape[1]
    unbroken = _unbroken_reach(data, beats, grid.before, grid.after)
    values, levels = np.zeros((len(unbroken), LENGTH), np.float32), np.zeros(len(unbroken))
    origins = (beats[:, None] * leads + np.arange(leads)).ravel()
    offsets = (grid.first + grid.before).astype(np.uint64)
    scratch = np.empty(grid.before + grid.after + 1, np.float32)
    _resample(
        data.ravel(),
        leads,
        origins,
        unbroken,
        grid.before,
        offsets,
        grid.weights,
        scratch,
        levels,
        values,
    )
    centres = grid.first + len(grid.weights) // 2
    known = np.empty_like(unbroken)
    known[:, 0] = np.minimum(centres.searchsorted(unbroken[:, 0]), ANCHOR)
    known[:, 1] = np.maximum(centres.searchsorted(unbroken[:, 1] + 1, "right") - 1, ANCHOR)
    _remove_mains(values, known)
    return BeatWindows(values, known, _normalise(values, _FLAT * np.abs(levels)))


def _unbroken_reach(data: Samples, beats: Indices, before: int, after: int) -> Indices:
    """By beat and lead, the offsets of the first and last sample between the nearest gaps.

    The last is negative for a beat that lies in a gap or outside the data.
    """
    reach = np.empty((len(beats), data.shape[1], 2), np.int64)
    reach[..., 0] = -beats[:, None]
    reach[..., 1] = np.where(beats < 0, -1, len(data) - 1 - beats)[:, None]
    first = max(beats.min(initial=len(data)) - before, 0)
    is_known = np.isfinite(data[first : max(beats.max(initial=0) + after + 1, 0)])
    for lead in range(0 if is_known.all() else data.shape[1]):
        gaps = np.concatenate([[-1], first + np.flatnonzero(~is_known[:, lead]), [len(data)]])
        following = gaps.searchsorted(beats).clip(1, len(gaps) - 1)
        reach[:, lead, 0] = gaps[following - 1] + 1 - beats
        reach[:, lead, 1] = np.minimum(gaps[following] - 1 - beats, reach[:, lead, 1])
    return reach.reshape(-1, 2)


@kernel(read_only=["data"], fastmath=True)
def _resample(
    data: Samples,
    leads: int,
    origins: Indices,
    unbroken: Indices,
    before: int,
    offsets: NDArray[np.uint64],
    weights: Floats,
    raw: Floats,
    levels: Samples,
    values: Floats,
) -> None:
    """Fills `values` from the interleaved leads. From the nearest gap on, a value is held."""
    for row in range(len(values)):
        origin, first, last = origins[row], unbroken[row, 0], unbroken[row, 1]
        if last < 0:
            continue
        # An offset of many counts would swamp single precision.
        level = levels[row] = data[origin]
        # Unsigned indices spare the test for wrapping around.
        for index in range(len(raw)):
            step = index - before
            step = first if step < first else step if step < last else last
            raw[index] = data[np.uint64(origin + step * leads)] - level
        window = values[row]
        for tap in range(len(weights)):
            for index in range(LENGTH):
                window[index] += weights[tap, index] * raw[offsets[index] + np.uint64(tap)]


def _remove_mains(values: Floats, known: Indices) -> None:
    tones, probes = _mains_fit()
    share = (known[:, 1] - known[:, 0] + 1).astype(np.float32) / LENGTH
    # A product per row, so that the rounding does not depend on how many rows there are.
    sizes = values[:, None] @ probes / np.maximum(share, 0.5)[:, None, None]
    values -= (sizes @ tones)[:, 0]
    if len(cut := np.flatnonzero(share < 1)):
        held = np.clip(np.arange(LENGTH), known[cut, :1], known[cut, 1:])
        values[cut] = values[cut[:, None], held]


def _normalise(values: Floats, flat: Samples) -> Floats:
    """Scales each row in place, and gives its sign."""
    level = values[:, _BEFORE_QRS].sum(axis=1) / QRS_REACH
    qrs = np.ascontiguousarray(values[:, _QRS].T)
    top, bottom = qrs.max(axis=0), qrs.min(axis=0)
    has_qrs = top - bottom > flat
    sign: Floats = np.where(top - level >= level - bottom, np.float32(1), np.float32(-1)) * has_qrs
    values -= level[:, None]
    values *= (sign / np.where(has_qrs, top - bottom, 1))[:, None]
    return sign
