"""Reduces a detector's signals to a table of peaks, on which its rules then decide."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg import Samples, Signal, SignalBuffer, kernel

PEAK = np.dtype(
    [
        ("sample", np.int64),
        ("time_ms", np.float64),  # On a human's time scale, as are all times and slopes here.
        ("height", np.float64),  # Of the detector's own activity signal.
        ("sharpness", np.float64),  # The slopes of the activity's two flanks, summed.
        ("amplitude", np.float64),  # The largest size of the detector's filtered signal nearby.
        ("slope", np.float64),  # The ECG's steepest, per ms.
        ("counter_slope", np.float64),  # Its steepest in the other direction.
        ("width_ms", np.float64),  # Its range over its slope.
        ("top", np.int64),  # Where it is highest and lowest,
        ("bottom", np.int64),
        ("rise", np.float64),  # and how far these lie from its level around the peak.
        ("drop", np.float64),
        ("is_edge", np.bool_),  # Not a peak: the signal ends here, or a long gap begins.
    ],
    align=True,
)
Peaks = NDArray[Any]
Record = Any
"""One row of a structured array, whose fields a kernel reads as attributes."""

_QRS_HALF_MS = 80.0
_LONE_MS = 30.0  # A peak is the highest point this far to either side.
_LONG_GAP_MS = 50.0
_EDGE_MS = 20.0  # A complex that peaks this near an end is cut off, or is a filter's transient.
_BLOCK_SAMPLES = 1 << 15  # Small enough for all passes to stay in the processor's cache.


class Activity(NamedTuple):
    """How a detector turns its filtered signals into one that peaks at each QRS."""

    measure: Callable[..., Samples]
    """From the ECG and the filtered signals; it may read one sample to either side."""
    window_ms: float = 0.0
    """The width of the moving mean that follows."""
    flank_depth: float = 0.0
    """Where sharpness is measured, as a share of a peak's height below its top."""

    @property
    def reach_ms(self) -> float:
        return max(self.window_ms / 2 + _LONE_MS, _QRS_HALF_MS + _LONG_GAP_MS)


def moving_mean(values: Samples, half: int) -> Samples:
    """The centred mean of 2 * `half` + 1 samples, zero at the ends.

    Sums of powers of two are added in a fixed order, so rounding never depends on the chunk.
    """
    if not half:
        return values
    width, mean = 2 * half + 1, np.zeros(len(values))
    inner, sums, covered = mean[half:-half], values, 0
    for bit in range(width.bit_length()):
        if bit:
            sums = sums[: -(1 << bit - 1)] + sums[1 << bit - 1 :]
        if width >> bit & 1:
            inner += sums[covered : covered + len(inner)]
            covered += 1 << bit
    inner /= width
    return mean


@kernel
def _is_long_gap(ecg: Samples, first: int, step: int, length: int) -> bool:
    missing = 0
    while missing < length and math.isnan(ecg[first + missing * step]):
        missing += 1
    return missing == length


@kernel
def _is_at_edge(ecg: Samples, at: int, edge: int, gap: int) -> bool:
    return _is_long_gap(ecg, at + edge, 1, gap - edge) or _is_long_gap(
        ecg, at - edge, -1, gap - edge
    )


@kernel
def _flank(activity: Samples, at: int, step: int, level: float, reach: int) -> float:
    """The fall per sample where one flank passes `level`."""
    for distance in range(reach):
        here = at + step * distance
        if activity[here + step] <= level:
            return float(activity[here] - activity[here + step])
    return float(activity[at] - activity[at + step * reach]) / reach


@kernel
def _describe(peak: Record, ecg: Samples, filtered: Samples, at: int, half: int) -> None:
    """Measure the ECG around `at`, in samples. Comparisons with NaN are false, so gaps drop out."""
    highest, lowest, top, bottom = -math.inf, math.inf, at, at
    rising = falling = amplitude = 0.0
    for index in range(at - half, at + half + 1):
        value, step = ecg[index], ecg[index] - ecg[index - 1]
        if value > highest:
            highest, top = value, index
        if value < lowest:
            lowest, bottom = value, index
        rising = step if step > rising else rising
        falling = -step if -step > falling else falling
        amplitude = abs(filtered[index]) if abs(filtered[index]) > amplitude else amplitude
    first, final = ecg[at - half], ecg[at + half]
    level = final if math.isnan(first) else first if math.isnan(final) else (first + final) / 2
    level = (highest + lowest) / 2 if math.isnan(level) else level
    peak.top, peak.bottom, peak.rise, peak.drop = top, bottom, highest - level, level - lowest
    peak.slope = max(rising, falling)
    # A wide complex may turn back only beyond the window.
    for index in range(at - 3 * half // 2, at + 3 * half // 2 + 1):
        step = ecg[index] - ecg[index - 1]
        rising = step if step > rising else rising
        falling = -step if -step > falling else falling
    peak.counter_slope = min(rising, falling)
    peak.amplitude = amplitude


@kernel(read_only=["activity", "ecg", "filtered"])
def find_peaks(
    activity: Samples,
    ecg: Samples,
    filtered: Samples,
    reach: int,
    sample_ms: float,
    flank_depth: float,
    table: Peaks,
) -> int:
    """Fill `table` with the peaks that lie `reach` or more from both ends; gives their number."""
    half, lone = max(int(_QRS_HALF_MS / sample_ms), 1), max(int(_LONE_MS / sample_ms), 1)
    edge = max(int(_EDGE_MS / sample_ms), 1)
    gap = max(int(_LONG_GAP_MS / sample_ms), edge + 1)
    count = 0
    for at in range(reach, len(activity) - reach):
        height = activity[at]
        if math.isnan(ecg[at]) and not math.isnan(ecg[at - 1]) and _is_long_gap(ecg, at, 1, gap):
            table[count].sample, table[count].is_edge = at, True
            count += 1
            continue
        distance = 1
        while distance <= lone and activity[at - distance] < height >= activity[at + distance]:
            distance += 1
        if distance <= lone:
            continue
        peak = table[count]
        _describe(peak, ecg, filtered, at, half)
        extreme = peak.top if peak.rise > peak.drop else peak.bottom
        if peak.slope > 0 and not _is_at_edge(ecg, extreme, edge, gap):
            peak.sample, peak.height = at, height
            peak.slope, peak.counter_slope = peak.slope / sample_ms, peak.counter_slope / sample_ms
            peak.width_ms = (peak.rise + peak.drop) / peak.slope
            if flank_depth:
                level = (1 - flank_depth) * height
                left = _flank(activity, at, -1, level, half)
                peak.sharpness = (left + _flank(activity, at, 1, level, half)) / sample_ms
            count += 1
    return count


class PeakFinder:
    """Lines up streams that arrive with different lags, the ECG first, and lists their peaks."""

    def __init__(self, activity: Activity, sample_ms: float) -> None:
        self._activity = activity
        self._sample_ms = sample_ms
        self._half_window = int(activity.window_ms / 2 / sample_ms)
        self._reach = max(int(activity.reach_ms / sample_ms), 2) + 2
        self._buffers: list[SignalBuffer] = []
        self.until = 0
        """Every peak before this sample has been given."""

    def push(self, streams: Sequence[Signal], last: bool) -> Peaks:
        """The peaks that the next chunk of each stream completes."""
        for buffer, chunk in zip(self._buffers, streams, strict=False):
            buffer.add(chunk)
        self._buffers = self._buffers or [SignalBuffer(chunk) for chunk in streams]
        known = min(chunk.end for chunk in streams)
        # The sample after the last one is where the end is noted as an edge.
        ready = known + 1 if last else max(known - self._reach, self.until)
        tables = []
        for first in range(self.until, ready, _BLOCK_SAMPLES):
            start, end = first - self._reach, min(first + _BLOCK_SAMPLES, ready) + self._reach
            block = [_padded(buffer, start, end) for buffer in self._buffers]
            tables.append(self._peaks_in(block, start))
        self.until = ready
        for buffer in self._buffers:
            buffer.drop_before(ready - self._reach)
        return joined(tables)

    def _peaks_in(self, block: list[Samples], origin: int) -> Peaks:
        # fmax turns a gap into no activity.
        activity = moving_mean(np.fmax(self._activity.measure(*block), 0.0), self._half_window)
        spacing = max(int(_LONE_MS / self._sample_ms), 1)
        table = np.zeros(2 * len(activity) // spacing + 2, PEAK)
        filtered, depth = block[min(1, len(block) - 1)], self._activity.flank_depth
        count = find_peaks(activity, block[0], filtered, self._reach, self._sample_ms, depth, table)
        table = table[:count]
        for position in ("sample", "top", "bottom"):
            table[position] += origin
        table["time_ms"] = table["sample"] * self._sample_ms
        return table


def _padded(buffer: SignalBuffer, start: int, end: int) -> Samples:
    """The samples from `start` up to `end`, with NaN beyond the ends of the stream."""
    held = buffer.between(start, end)
    if len(held) == end - start:
        return held.lead()
    return np.pad(held.lead(), (held.start - start, end - held.end), constant_values=np.nan)


def joined(tables: Sequence[Peaks]) -> Peaks:
    """Tables end to end. Copying them as bytes is many times faster than field by field."""
    return np.frombuffer(bytearray().join(table.data for table in tables), PEAK)


def central_slope(values: Samples) -> Samples:
    """The difference across each sample, zero at the ends."""
    slope = np.zeros(len(values))
    np.subtract(values[2:], values[:-2], out=slope[1:-1])
    return slope
