"""Describes each second of one lead by the sizes of its slopes, without its beats."""

from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel, notch_taps
from flowecg_quality.features import MAINS_HZ, NOTCH_TAPS, WORKING_HZ, Floats

FRAMES = 16
"""In a second."""
AFTER_S, CONTEXT_S, HISTORY_S = 0.5, 3, 12
BEFORE_S = HISTORY_S + 1
SLOPE, BEND, SPAN, RISE, UNCHANGED, MISSING = range(6)
"""What is measured of a frame. The first three are sizes, and the last two shares."""
_OWN_RANKS, _CONTEXT_RANKS = [0, 2, 5, 8, 12, 14, 15], [2, 8, 16, 24, 34, 42, 47]
_HISTORY_RANKS = [1, 5, 10]
_LOWEST_LOG_RATIO = -7.0
_LAGS_S = (0.17, 2.0)


class Seconds(NamedTuple):
    """A row for each second."""

    features: Floats
    """Free of the signal's unit."""
    slope: Samples
    """The steepest change over 16 ms."""
    contrast: Samples
    """That slope over the median frame's."""
    span: Samples
    """The largest change within a frame."""
    missing: Samples
    constant: Samples
    """The share of its frames that do not change."""
    is_flat: np.ndarray
    """Whether half of it or more lies in a constant line of a second."""


def describe(lead: Samples, start: int, fs: float, first: int, count: int) -> Seconds:
    """Of `count` seconds from `first`. `lead` begins at the sample `start`, and holds `BEFORE_S`
    and `AFTER_S` around them unless the record ends there."""
    pool = max(int(fs / WORKING_HZ + 0.5), 1)
    rate_hz, skipped = fs / pool, -start % pool
    steps, slopes = np.zeros((2, max((len(lead) - skipped) // pool, 1)))
    _differentiate(lead[skipped:], pool, notch_taps(rate_hz, MAINS_HZ), steps, slopes)
    oldest = max(first - HISTORY_S, 0)
    edges = np.arange(oldest * FRAMES, (first + count + AFTER_S) * FRAMES + 1) * (rate_hz / FRAMES)
    edges = edges.astype(np.int64) - (start + skipped) // pool
    edges = edges[: max(edges.searchsorted(len(steps), "right"), 2)].clip(0, len(steps))
    frames = np.zeros((MISSING + 1, len(edges) - 1))
    _measure_frames(steps, slopes, edges, frames)

    # At the ends of the record, the frames at hand stand in for those that are not.
    begins = (np.arange(oldest, first + count) - oldest) * FRAMES
    own = np.minimum(begins[:, None] + np.arange(FRAMES), frames.shape[1] - 1)
    judged = np.arange(first - oldest, len(begins))
    ends = np.minimum(begins[judged] + int((1 + AFTER_S) * FRAMES), frames.shape[1])[:, None]
    context = (ends + np.arange(-CONTEXT_S * FRAMES, 0)) % ends
    history = (judged[:, None] + np.arange(-HISTORY_S, 0)) % (judged[:, None] + 1)

    sizes = np.log(frames[:RISE] + 1e-30).astype(np.float32)
    ranked, around = np.sort(sizes.take(own, axis=1)), np.sort(sizes.take(context, axis=1))
    earlier = [np.sort(ranked[..., rank].take(history, axis=1)) for rank in (FRAMES // 2, -1)]
    parts = [ranked[:, judged][..., _OWN_RANKS], around[..., _CONTEXT_RANKS]]
    ratios = np.concatenate([*parts, *(each[..., _HISTORY_RANKS] for each in earlier)], axis=2)
    ratios = (ratios - around[SLOPE, :, -1:]).clip(_LOWEST_LOG_RATIO, -_LOWEST_LOG_RATIO)

    own = own[judged]
    others = np.zeros((8, count))
    _measure_seconds(frames, own, context, others)
    least, most = (round(lag_s * rate_hz) for lag_s in _LAGS_S)
    _measure_repetition(slopes, edges[own[:, 0]], edges[own[:, -1] + 1], least, most, others[-1])
    missing, is_flat, constant = others[:3]
    features = np.hstack([*ratios, others[2:].T, np.full((count, 1), min(fs / WORKING_HZ, 1))])
    slope, median, span = np.exp(ranked[[SLOPE, SLOPE, SPAN], :, [-1, FRAMES // 2, -1]][:, judged])
    return Seconds(
        features.astype(np.float32), slope, slope / median, span, missing, constant, is_flat > 0
    )


@kernel(read_only=["lead"])
def _differentiate(
    lead: Samples, pool: int, notch: Samples, steps: Samples, slopes: Samples
) -> None:
    """Write the steps between means of `pool` samples, and the same without the mains or gaps."""
    previous, a, b, c, d = np.nan, 0.0, 0.0, 0.0, 0.0
    assert len(notch) == NOTCH_TAPS
    for index in range(len(lead) // pool):
        total = 0.0
        for offset in range(pool):
            total += lead[np.uint64(index * pool + offset)]
        step, previous = (total - previous) * (1 / pool), total
        steps[index] = step if index else 0.0
        step = step if abs(step) < 1e30 else 0.0
        slopes[index] = notch[0] * (step + d) + notch[1] * (a + c) + notch[2] * b
        a, b, c, d = step, a, b, c


@kernel
def _measure_frames(steps: Samples, slopes: Samples, edges: Indices, frames: Samples) -> None:
    for frame in range(len(edges) - 1):
        slope = bend = level = high = low = 0.0
        unchanged = missing = 0
        previous = slopes[edges[frame] - 1] if edges[frame] else 0.0
        for index in range(edges[frame], edges[frame + 1]):
            step, value = steps[np.uint64(index)], slopes[np.uint64(index)]
            slope, bend = max(slope, abs(value + previous)), bend + abs(value - previous)
            level, previous = level + value, value
            high, low = max(high, level), min(low, level)
            unchanged, missing = unchanged + (step == 0), missing + (not abs(step) < 1e30)
        share = 1 / max(edges[frame + 1] - edges[frame], 1)
        row = (slope, bend * share, high - low, level, unchanged * share, missing * share)
        for measure in range(MISSING + 1):
            frames[measure, frame] = row[measure]


@kernel
def _measure_seconds(frames: Samples, own: Indices, context: Indices, out: Samples) -> None:
    """Write the gaps, the constant stretches, and how far the baseline moves."""
    for second in range(len(own)):
        first, last = own[second, 0], own[second, -1]
        level = high = low = total = own_low = own_high = constant_level = slope = 0.0
        missing = unchanged = constant = 0.0
        run = is_flat = 0
        for frame in context[second, -min(context[second, -1] + 1, context.shape[1]) :]:
            level, slope = level + frames[RISE, frame], max(slope, frames[SLOPE, frame])
            high, low, total = max(high, level), min(low, level), total + level
            is_constant = frames[UNCHANGED, frame] > 0.99
            run = (run + 1) * is_constant
            is_flat |= (run >= FRAMES) & (frame >= min(first + FRAMES // 2 - 1, last))
            if first <= frame <= last:
                own_low = level if frame == first else min(own_low, level)
                own_high = level if frame == first else max(own_high, level)
                missing += frames[MISSING, frame]
                unchanged += frames[UNCHANGED, frame]
                constant, constant_level = (
                    constant + is_constant,
                    constant_level + is_constant * level,
                )
        count, slope = last - first + 1, slope + 1e-30
        mean = total / min(context[second, -1] + 1, context.shape[1])
        row = (
            missing / count,
            float(is_flat),
            constant / count,
            unchanged / count,
            abs(constant_level - constant * mean) / (count * (high - low + slope)),
            np.log(0.1 + (high - low) / slope),
            np.log(0.1 + (own_high - own_low) / slope),
        )
        for measure in range(len(row)):
            out[measure, second] = row[measure]


@kernel(fastmath={"reassoc", "contract"})
def _measure_repetition(
    slopes: Samples, starts: Indices, ends: Indices, least: int, most: int, out: Samples
) -> None:
    """Write how well each second correlates with an earlier stretch, at half the working rate."""
    halved = np.zeros(most + (ends - starts).max(), np.float32)
    for second in range(len(starts)):
        length, reach = (ends[second] - starts[second]) // 2, min(most, starts[second]) // 2
        part = slopes[starts[second] - 2 * reach : ends[second]]
        scale = 1 / (np.abs(part).sum() + 1e-30)
        for index in range(reach + length):
            halved[index] = (part[2 * index] + part[2 * index + 1]) * scale
        own, best = halved[reach : reach + length], 0.0
        own_power = power = np.float32(0)
        for index in range(length):
            own_power += own[index] * own[index]
            power += halved[index] * halved[index]
        for begin in range(reach - least // 2):
            product, other = np.float32(0), halved[begin:]
            for index in range(length):
                product += own[index] * other[index]
            best = max(best, float(2 * product / (own_power + power + 1e-20)))
            power += other[length] * other[length] - other[0] * other[0]
        out[second] = best
