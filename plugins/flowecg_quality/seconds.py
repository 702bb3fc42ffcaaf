"""Describes each second of one lead by the sizes of its slopes, without its beats."""

from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, kernel, notch_taps
from flowecg_quality.features import MAINS_HZ, NOTCH_TAPS, WORKING_HZ, Floats

FRAMES = 16
"""In a second."""
AFTER_S, CONTEXT_S, HISTORY_S = 0.5, 3, 12
BEFORE_S = HISTORY_S + 1
SLOPE, BEND, SPAN, RISE, UNCHANGED, MISSING = range(6)
"""What is measured of a frame. The first three are sizes, and the last two shares."""
_OWN_RANKS, _CONTEXT_RANKS = [0, 2, 5, 8, 12, 14, 15], [2, 8, 16, 24, 34, 42, 47]
_HISTORY_RANKS = [1, 5, 10]
_MOST_LOG_RATIO = 7.0
_TINY = np.float32(1e-30)
_CLEAN_SHARE = 0.15
"""A second is plainly clean if half of its frames are this much flatter than its QRS."""
_RAIL_SWING, _RAIL_SHARE = 2.0, 0.25
_LAGS_S = (0.17, 2.0)


class Seconds(NamedTuple):
    """A row for each second."""

    slopes: Floats
    """The steepest change over 16 ms in each of its frames, in rising order."""
    span: Floats
    """The largest change within a frame."""
    missing: Samples
    constant: Samples
    """The share of its frames that do not change."""
    is_flat: Column
    """Whether half of it or more lies in a constant line of a second."""
    is_at_rail: Column
    """Whether it swings far more than the seconds before, and rests at its extremes."""
    doubted: Indices
    """The seconds that are not plainly clean."""
    features: Floats
    """A row for each of those, free of the signal's unit."""


def describe(lead: Samples, start: int, fs: float, first: int, count: int) -> Seconds:
    """Of `count` seconds from `first`.

    `lead` begins at the sample `start`. It holds `BEFORE_S` and `AFTER_S` around those seconds,
    unless the record ends there; the frames at hand then stand in for those that are not.
    """
    oldest = max(first - HISTORY_S, 0)
    frames, slopes, edges, rate_hz = _frames(lead, start, fs, oldest, first + count + AFTER_S)
    begins = np.arange(first + count - oldest) * FRAMES
    own = np.minimum(begins[:, None] + np.arange(FRAMES), frames.shape[1] - 1)
    ranked = np.sort((frames[:RISE].astype(np.float32) + _TINY).take(own, axis=1))
    judged = np.arange(first - oldest, len(begins))
    ends = np.minimum(begins[judged] + int((1 + AFTER_S) * FRAMES), frames.shape[1])
    firsts, lasts, others = own[judged, 0], own[judged, -1], np.zeros((8, count))
    _measure_seconds(frames, firsts, lasts, ends, others)
    missing, is_flat, constant = others[:3]

    history = (judged[:, None] + np.arange(-HISTORY_S, 0)) % (judged[:, None] + 1)
    medians, peaks = ranked[..., FRAMES // 2], ranked[..., -1]
    usual = np.sort(peaks.take(history, axis=1))[..., HISTORY_S // 2]
    qrs = np.minimum(peaks[SLOPE, judged], usual[SLOPE])
    doubted = np.flatnonzero((medians[SLOPE, judged] > _CLEAN_SHARE * qrs) | (constant > 0))

    is_at_rail = peaks[SPAN, judged] > _RAIL_SWING * usual[SPAN]
    is_at_rail[is_at_rail] = _rail_shares(frames, own[judged[is_at_rail]]) >= _RAIL_SHARE

    context = (ends[doubted, None] + np.arange(-CONTEXT_S * FRAMES, 0)) % ends[doubted, None]
    around = np.sort(frames[:RISE].take(context, axis=1).astype(np.float32) + _TINY)
    parts = [ranked[:, judged[doubted]][..., _OWN_RANKS], around[..., _CONTEXT_RANKS]]
    parts += [np.sort(each[:, history[doubted]])[..., _HISTORY_RANKS] for each in (medians, peaks)]
    ratios = np.log(np.concatenate(parts, axis=2)) - np.log(around[SLOPE, :, -1:])
    others = np.ascontiguousarray(others[2:, doubted])
    least, most = (round(lag_s * rate_hz) for lag_s in _LAGS_S)
    starts, ends = edges[firsts[doubted]], edges[lasts[doubted] + 1]
    _measure_repetition(slopes, starts, ends, least, most, others[-1])
    detail = np.full((len(doubted), 1), min(fs / WORKING_HZ, 1))
    features = np.hstack([*ratios.clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO), others.T, detail])
    sizes = ranked[SLOPE, judged], peaks[SPAN, judged]
    return Seconds(
        *sizes, missing, constant, is_flat > 0, is_at_rail, doubted, features.astype(np.float32)
    )


def _rail_shares(frames: Samples, own: Indices) -> Samples:
    """The share of each second's frames that are constant at its highest or lowest level."""
    levels = frames[RISE, own].cumsum(axis=1)
    high, low = levels.max(axis=1, keepdims=True), levels.min(axis=1, keepdims=True)
    is_extreme = np.minimum(high - levels, levels - low) <= 0.01 * (high - low)
    return np.asarray((is_extreme & (frames[UNCHANGED, own] > 0.8)).mean(axis=1))


def _frames(
    lead: Samples, start: int, fs: float, start_s: float, end_s: float
) -> tuple[Samples, Samples, Indices, float]:
    """The measures of each frame; the slopes, where each frame begins in them, and their rate."""
    pool = max(int(fs / WORKING_HZ + 0.5), 1)
    rate_hz, skipped = fs / pool, -start % pool
    steps, slopes = np.zeros((2, max((len(lead) - skipped) // pool, 1)))
    _differentiate(lead[skipped:], pool, notch_taps(rate_hz, MAINS_HZ), steps, slopes)
    edges = np.arange(start_s * FRAMES, end_s * FRAMES + 1) * (rate_hz / FRAMES)
    edges = edges.astype(np.int64) - (start + skipped) // pool
    edges = edges[: max(edges.searchsorted(len(steps), "right"), 2)].clip(0, len(steps))
    frames = np.zeros((MISSING + 1, len(edges) - 1))
    _measure_frames(steps, slopes, edges, frames)
    return frames, slopes, edges, rate_hz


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
def _measure_seconds(
    frames: Samples, firsts: Indices, lasts: Indices, ends: Indices, out: Samples
) -> None:
    """Write the gaps, the constant stretches, and how far the baseline moves."""
    for second in range(len(firsts)):
        first, last, end = firsts[second], lasts[second], ends[second]
        level = high = low = total = own_low = own_high = constant_level = slope = 0.0
        missing = unchanged = constant = 0.0
        run = is_flat = 0
        for frame in range(max(end - CONTEXT_S * FRAMES, 0), end):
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
        mean = total / min(end, CONTEXT_S * FRAMES)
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
    halved = np.zeros(2 * most, np.float32)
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
