"""Completes ventricular runs with the beats that the detector or the classifier missed in them."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Beats, Column, Indices, Samples, Signal, SignalBuffer, kernel, known_until
from flowecg_rhythm.fibrillation.streaming import first_leads

_HALF_WIDTH_S, _STEP_S = 0.12, 0.008
_SHORTEST_RR_S, _LONGEST_RR_S = 0.16, 0.7
_MARK_ERROR_S = 0.04
LOOKAHEAD_S = 2 * _LONGEST_RR_S + _HALF_WIDTH_S + _STEP_S
_FIRST_CORRELATION, _LATER_CORRELATION = 0.8, 0.65
"""The least for a beat to be added after a detected one, and after an added one."""
_CORRELATION_MARGIN, _LARGEST_SIZE_RATIO = 0.12, 2.5
_LARGEST_RR_RATIO = 1.5
_ADDED_CONFIDENCE = 0.5
_V, _F, _Q = map(ord, "VFQ")


class _Rows(NamedTuple):
    samples: Indices
    labels: Column
    """As character codes."""
    confidence: Samples
    rr_ms: Samples
    """Only whether it is NaN matters."""
    sizes: Samples
    """For an added beat, that of the last detected one; else 0."""


class RunCompletion:
    """Gives V to each complex that repeats the V beat before it, if the user has not edited it."""

    def __init__(self, signal: Signal, edited: Samples) -> None:
        """`edited` has rows of (start, end)."""
        self._fs = signal.fs
        self._buffer = SignalBuffer(first_leads(signal))
        self._edited = edited + np.array([-1, 1]) * _HALF_WIDTH_S * signal.fs
        self._held = _Rows(np.empty(0, np.int64), np.empty(0, np.uint32), *np.empty((3, 0)))
        self._follows_v = False

    def push(self, beats: Beats, signal: Signal) -> Beats:
        """The beats that are final, `LOOKAHEAD_S` late. They need `label` and `confidence`."""
        self._buffer.add(first_leads(signal))
        end = known_until(beats, signal) - math.floor(LOOKAHEAD_S * self._fs)
        rows = self._held
        if len(beats):
            codes, sizes = beats["label"].astype("U1").view(np.uint32), np.zeros(len(beats))
            new = _Rows(beats["sample"], codes, beats["confidence"], beats["rr_ms"], sizes)
            rows = _Rows._make(np.concatenate([rows[at], new[at]]) for at in range(len(rows)))
        if (rows.labels[rows.samples < end] == _V).any():
            rows = self._completed(rows, end)
        count = int(rows.samples.searchsorted(end))
        self._held = _Rows._make(each[count:].copy() for each in rows)
        self._follows_v = bool(rows.labels[count - 1] == _V) if count else self._follows_v
        until = int(max(min(end, beats.until), 0))
        self._buffer.drop_before(until - math.ceil((_HALF_WIDTH_S + _STEP_S) * self._fs))
        columns = {
            "sample": rows.samples[:count],
            "time_s": rows.samples[:count] / self._fs,
            "rr_ms": rows.rr_ms[:count],
            "label": rows.labels[:count].view("U1"),
            "confidence": rows.confidence[:count],
        }
        return Beats(columns, fs=self._fs, until=until, last=end == math.inf)

    def compile(self) -> None:
        """Now, so that the first alert of a live run need not wait for it."""
        self._completed(self._held, 0)

    def _completed(self, rows: _Rows, end: float) -> _Rows:
        held = self._buffer.between(0, self._buffer.newest.end)
        leads = _Leads(held.data.flatten("F"), len(held), held.start, self._fs)
        room = len(rows.samples) + len(held) // int(_SHORTEST_RR_S * self._fs) + 1
        labels, confidence = np.full(room, _V, np.uint32), np.full(room, _ADDED_CONFIDENCE)
        done = _Rows(np.empty(room, np.int64), labels, confidence, *np.zeros((2, room)))
        count = _complete(rows, float(end), self._follows_v, leads, self._edited, done)
        return _Rows._make(each[:count] for each in done)


class _Leads(NamedTuple):
    values: Samples
    """One lead after the other."""
    length: int
    start: int
    fs: float


@kernel
def _compare(leads: _Leads, first: int, second: int) -> tuple[float, float, float]:
    """The mean correlation over the leads of the complexes at two samples, and their sizes."""
    step = max(round(_STEP_S * leads.fs), 1)
    half = int(_HALF_WIDTH_S * leads.fs) // step
    first, second = first - leads.start, second - leads.start
    if min(first, second) < half * step or max(first, second) + half * step >= leads.length:
        return 0.0, 0.0, 0.0
    points, squares = 2 * half + 1, half * (half + 1) * (2 * half + 1) / 3
    total = count = first_energy = second_energy = 0.0
    for origin in range(0, len(leads.values), leads.length):
        sum_a = sum_b = slope_a = slope_b = aa = bb = ab = 0.0
        for k in range(-half, half + 1):
            a = leads.values[origin + first + k * step] - leads.values[origin + first]
            b = leads.values[origin + second + k * step] - leads.values[origin + second]
            sum_a, sum_b, slope_a, slope_b = sum_a + a, sum_b + b, slope_a + k * a, slope_b + k * b
            aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
        # Less the baseline's level and slope.
        aa -= sum_a * sum_a / points + slope_a * slope_a / squares
        bb -= sum_b * sum_b / points + slope_b * slope_b / squares
        ab -= sum_a * sum_b / points + slope_a * slope_b / squares
        if aa > 0 and bb > 0:
            total, count = total + ab / np.sqrt(aa * bb), count + 1
            first_energy, second_energy = first_energy + aa, second_energy + bb
    return total / max(count, 1.0), np.sqrt(first_energy), np.sqrt(second_energy)


@kernel
def _repeat(leads: _Leads, beat: int, size: float, first: int, last: int) -> tuple[int, float]:
    """The first sample of a range at which a beat repeats, or -1; and its size, if not given."""
    least = _LATER_CORRELATION if size else _FIRST_CORRELATION
    step = max(round(_STEP_S * leads.fs), 1)
    correlations = np.zeros((last - first) // step + 2)
    for index in range(len(correlations) - 1):
        correlation, own_size, other_size = _compare(leads, beat, first + index * step)
        size = size or own_size
        if size / _LARGEST_SIZE_RATIO < other_size < size * _LARGEST_SIZE_RATIO:
            correlations[index] = correlation
    # Part of a complex may resemble it too, but less than the next complex does.
    for correlation in correlations:
        least = max(least, correlation - _CORRELATION_MARGIN)
    for index in range(len(correlations) - 1):
        if correlations[index] > max(least, correlations[index + 1]):
            return first + index * step, size
    return -1, size


@kernel
def _is_edited(edited: Samples, sample: int) -> bool:
    for row in range(len(edited)):  # noqa: SIM110
        if edited[row, 0] <= sample <= edited[row, 1]:
            return True
    return False


@kernel
def _complete(
    rows: _Rows, end: float, follows_v: bool, leads: _Leads, edited: Samples, done: _Rows
) -> int:
    """Looks ahead from each V beat before `end`, and each added one. Counts the rows `done`."""
    samples, labels, confidence = rows.samples, rows.labels, rows.confidence
    shortest, longest = int(_SHORTEST_RR_S * leads.fs), int(_LONGEST_RR_S * leads.fs)
    error, count = int(_MARK_ERROR_S * leads.fs), 0
    for beat in range(len(samples)):
        at, size, after = samples[beat], rows.sizes[beat], beat + 1
        done.samples[count], done.labels[count], done.sizes[count] = at, labels[beat], size
        done.confidence[count], done.rr_ms[count] = confidence[beat], rows.rr_ms[beat]
        count += 1
        following = samples[after] if after < len(samples) else 1 << 62
        while labels[beat] == _V and at < end:
            is_alone = following > at + 2 * longest
            if not (follows_v or is_alone or labels[after] == _V):
                break
            is_first = not size
            found, size = _repeat(leads, at, size, at + shortest, at + longest)
            if not 0 <= found <= following - shortest or _is_edited(edited, found):
                break
            if is_first:  # A T wave may resemble its QRS, but it does not come twice.
                again = _repeat(leads, found, size, found + shortest, found + longest)[0]
                if not 1 / _LARGEST_RR_RATIO < (again - found) / (found - at) < _LARGEST_RR_RATIO:
                    break
            done.samples[count], done.sizes[count] = found, size
            at, count, follows_v = found, count + 1, True
        follows_v = labels[beat] == _V
        if follows_v and at < end and after + 1 < len(samples) and labels[after + 1] == _V:
            third, label = samples[after + 1], labels[after]
            if (label != _F and label != _Q) or max(following - at, third - following) > longest:
                continue
            if confidence[after] < 1 and not _is_edited(edited, following):
                near = following - error, following + error
                before, behind = _repeat(leads, at, 0.0, *near), _repeat(leads, third, 0.0, *near)
                if label == _F or max(before[0], behind[0]) >= 0:
                    labels[after] = _V
                    confidence[after] = min(confidence[after], _ADDED_CONFIDENCE)
    return count
