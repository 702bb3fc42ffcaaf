"""Measures how the beats of a window repeat, and how they stand out from what lies between them."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg import Indices, Samples, kernel, notch_taps, simd

Floats = NDArray[np.float32]

MAINS_HZ = (50.0, 60.0)
NOTCH_TAPS = 5
WORKING_HZ = 124.0
WIDTH = 16
"""How many slopes are compared: about 130 ms."""
EXCERPT = WIDTH + 2
SUMS = EXCERPT + NOTCH_TAPS
CENTRE = 8
NEIGHBOURS = 4
GOOD_MATCH = 0.95
"""A beat is compared with those before it, until one correlates this well."""
HUM_RESIDUE = 1e-4
AFTER_BEAT_S, BEFORE_BEAT_S = 0.42, 0.26
LONG_INTERVAL_S, LONG_INTERVAL_SHARE = 1.4, 1.35
"""All of an interval this long, or this many times the mean, is probed; else only its middle."""
SHORTEST_HUMAN_RR_S, USUAL_RR_S = 0.19, 0.6
FEATURES = 21


class WindowBounds(NamedTuple):
    """Stretches of a lead, and the range of the beats that lie in each."""

    starts: Indices
    ends: Indices
    first_beats: Indices
    end_beats: Indices


class _Excerpts(NamedTuple):
    """Room for the slopes around each beat of a window, and for one probe between beats."""

    shapes: Floats
    log_powers: Samples
    steps: Samples
    notch: Samples


def mean_intervals_ms(rr_ms: Samples, windows: WindowBounds) -> Samples:
    """The mean of the RR intervals that lie wholly in each window; NaN if there are none."""
    means_ms = np.empty(len(windows.starts))
    _average(np.ascontiguousarray(rr_ms, float), *windows[2:], means_ms)
    return means_ms


@kernel(read_only=["rr_ms"])
def _average(rr_ms: Samples, first_beats: Indices, end_beats: Indices, means_ms: Samples) -> None:
    for window in range(len(means_ms)):
        total_ms = count = 0.0
        for beat in range(first_beats[window] + 1, end_beats[window]):
            if rr_ms[beat] > 0:
                total_ms, count = total_ms + rr_ms[beat], count + 1
        means_ms[window] = total_ms / count


def measure(
    lead: Samples,
    fs: float,
    tempo: float,
    beats: Indices,
    windows: WindowBounds,
    mean_rr_ms: Samples,
    every: int,
    chosen: Indices,
) -> Floats:
    """The features of each chosen window, from one beat in `every`; 0 if there are too few."""
    features = np.zeros((len(chosen), FEATURES), np.float32)
    rows = int((windows.end_beats - windows.first_beats).max(initial=0)) + 1
    shapes = np.empty((rows, EXCERPT), np.float32)
    excerpts = _Excerpts(shapes, np.empty(rows), np.empty(SUMS), _notch(fs, tempo))
    _measure(lead, fs, tempo, beats, windows, mean_rr_ms, every, chosen, excerpts, features)
    return features


@functools.lru_cache(maxsize=16)
def _notch(fs: float, tempo: float) -> Samples:
    """Taps that remove the mains."""
    rate_hz = fs / max(int(fs / tempo / WORKING_HZ + 0.5), 1)
    return notch_taps(rate_hz / tempo, [mains_hz / tempo for mains_hz in MAINS_HZ])


@kernel(fastmath={"contract", "reassoc"})
def _excerpt(lead: Samples, first: int, pool: int, excerpts: _Excerpts, row: int) -> float:
    """Write the slopes from sample `first` on, scaled to unit length. Gives their log power."""
    shapes, _, steps, notch = excerpts
    for k in range(SUMS):
        steps[k] = lead[np.uint64(first + k * pool)]
    for offset in range(first + 1, first + pool):
        for k in range(SUMS):
            steps[k] += lead[np.uint64(offset + k * pool)]
    for k in range(SUMS - 1):
        steps[k] = steps[k + 1] - steps[k]
    trend, power = 0.0, 1e-200
    for k in range(EXCERPT):
        trend += steps[k + NOTCH_TAPS // 2] * (1 / EXCERPT)
        power += HUM_RESIDUE * steps[k + NOTCH_TAPS // 2] ** 2
    for k in range(EXCERPT):
        slope = -trend
        for tap in range(NOTCH_TAPS):
            slope += notch[tap] * steps[k + tap]
        steps[k], power = slope, power + slope * slope
    scale = 1 / math.sqrt(power)
    for k in range(EXCERPT):
        shapes[row, k] = scale * steps[k]
    return math.log(power)


@kernel(fastmath={"contract", "reassoc"})
def _correlation(shapes: Floats, one: int, other: int) -> float:
    """The greatest at a shift of up to one value; 0 if there is none above that."""
    best = 0.0
    for shift in range(EXCERPT - WIDTH + 1):
        product = np.float32(0)
        for k in range(WIDTH):
            product += shapes[one, 1 + k] * shapes[other, shift + k]
        best = float(product) if product > best else best
    return best


@kernel(read_only=["lead"], fastmath={"arcp"})
def _measure(
    lead: Samples,
    input_fs: float,
    tempo: float,
    beats: Indices,
    windows: WindowBounds,
    mean_rr_ms: Samples,
    every: int,
    chosen: Indices,
    excerpts: _Excerpts,
    features: Floats,
) -> None:
    starts, ends, first_beats, end_beats = windows
    shapes, log_powers = excerpts.shapes, excerpts.log_powers
    for index in range(len(chosen)):
        window = chosen[index]
        start, end, mean_rr_s = starts[window], ends[window], mean_rr_ms[window] / 1000
        # A small animal's QRS is shorter as its RR is, even if no setting names the species.
        is_small = mean_rr_s * tempo < SHORTEST_HUMAN_RR_S
        fs = input_fs / (USUAL_RR_S / mean_rr_s if is_small else tempo)
        mean_rr = mean_rr_s * input_fs
        pool = max(int(fs / WORKING_HZ + 0.5), 1)
        half = SUMS * pool // 2 + 1
        first, end_beat = first_beats[window], end_beats[window]
        while first < end_beat and beats[first] < start + half:
            first += 1
        while first < end_beat and beats[end_beat - 1] > end - half:
            end_beat -= 1
        intervals, count = end_beat - first - 1, (end_beat - first + every - 1) // every
        if count < 2 or not mean_rr > 0:
            continue
        for beat in range(count):
            at, last = first + every * beat, len(beats) - 1
            # Excerpts lie too far apart for the processor to foresee.
            for soon in (beats[min(at + every, last)], (beats[at] + beats[min(at + 1, last)]) // 2):
                simd.prefetch(lead, soon - half, soon + half)
            at = beats[at] - half + 1
            log_powers[beat] = _excerpt(lead, at, pool, excerpts, beat)

        # Sums over the beats: how each correlates with those before it, and differs in power.
        adjacent = nearest = identical = unmatched = size_step = size_gap = centred = 0.0
        for beat in range(count):
            best, twin = 0.0, beat
            for back in range(1, min(NEIGHBOURS + 1, count)):
                other = beat - back if beat >= back else beat - back + count
                correlation = _correlation(shapes, beat, other)
                if back == 1 and correlation > 0:
                    adjacent += correlation
                    size_step += min(abs(log_powers[beat] - log_powers[other]), 4.0)
                if correlation > best:
                    best, twin = correlation, other
                if best > GOOD_MATCH:
                    break
            nearest += best
            identical += 0.05 / (1.05 - best)
            unmatched += best < 0.75
            if best > 0:
                size_gap += min(abs(log_powers[beat] - log_powers[twin]), 4.0)
                for k in range((EXCERPT - CENTRE) // 2, (EXCERPT + CENTRE) // 2):
                    centred += shapes[beat, k] ** 2

        # Sums over the stretches between beats. A contrast is a beat's log power less a probe's,
        # and a strong probe that correlates with the beat may be a missed one.
        contrast = noisy = beat_like = missed = short = uneven = long_noise = 0.0
        least_contrast, longest, last_length, probed = 8.0, 0, 0, 0
        next_sampled = 1
        for stretch in range(intervals + 2):
            left = beats[first + stretch - 1] if stretch > 0 else start
            right = beats[first + stretch] if stretch <= intervals else end
            length = right - left
            is_long = length > min(LONG_INTERVAL_S * fs, LONG_INTERVAL_SHARE * mean_rr)
            longest = max(longest, length)
            is_interval = 0 < stretch <= intervals
            if is_interval:
                short += length < 0.32 * fs
                uneven += abs(length - last_length) / (length + last_length) * (stretch > 1)
                last_length = length
            is_sampled = is_interval and stretch == next_sampled
            if not (is_long or is_sampled):
                continue
            probed, next_sampled = probed + 1, next_sampled + every * is_sampled
            beat = min(stretch // every, count - 1)
            at = stop = (left + right) // 2
            if is_long:
                at = max(min(left + int(AFTER_BEAT_S * fs), at), start + half)
                stop = min(max(right - int(BEFORE_BEAT_S * fs), stop), end - half)
            lowest, match = 8.0, 0.0
            while at <= stop:
                probe = _excerpt(lead, at - half + 1, pool, excerpts, count)
                if log_powers[beat] - probe < lowest:
                    lowest = max(log_powers[beat] - probe, -3.0)
                    match = _correlation(shapes, count, beat) if lowest < 3 else 0.0
                at += WIDTH * 3 // 4 * pool
            contrast, least_contrast = contrast + lowest, min(least_contrast, lowest)
            noisy += lowest < 1
            long_noise += length * is_long * max(3 - lowest, 0.0)
            beat_like, missed = beat_like + match, max(missed, match * is_long)

        row = (
            adjacent / count,
            nearest / count,
            identical / count,
            unmatched / count,
            size_step / count,
            size_gap / count,
            centred / count,
            contrast / probed,
            least_contrast,
            beat_like / probed,
            missed,
            noisy / probed,
            long_noise / (end - start),
            short / intervals,
            uneven / intervals,
            longest / (end - start),
            min(longest / mean_rr, 6.0),
            math.log(mean_rr / fs),
            min(fs / WORKING_HZ, 1.0),
            1 / count,
            1 / every,
        )
        for k in range(FEATURES):
            features[index, k] = row[k]
