"""Finds the stretches of an ECG in which no lead shows a QRS complex."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flowecg import (
    Beats,
    Column,
    Indices,
    Node,
    Quality,
    Samples,
    Signal,
    SignalBuffer,
    kernel,
    known_until,
)
from flowecg_findings.qrs_size import (
    BLOCKED_STEPS,
    FIRST_PEAK,
    HEIGHT,
    LIVE_BASELINE,
    QUIET,
    RECOVERY,
    STEP_S,
    T_WAVE,
    deflection,
    is_qrs,
    largest_deflection,
    new_leads,
    note_saturation,
    step_means,
)
from flowecg_findings.unread import FADING, NOISY, READ, SET_ASIDE, Unread

AHEAD_S = {"signal": 1.5, "beats": 0.35, "quality": 0.05, "fibrillation": 0.05}
"""How far each input must be known beyond the time that is judged."""
# Times, in steps.
_LONG_GAP, _BEFORE_QRS, _SECOND, _AFTER_NOISE = 7, 14, 50, 200
_DESPITE_MARKS = 150
"""In a shorter silence, a small mark is more often a beat than a P wave."""
# Sizes, as shares of the usual QRS complex.
_QRS_LIKE, _QRS_LIKE_IN_NOISE, _ARTEFACT = 0.5, 0.8, 4.0
_FIRST_SCALE_MV = 0.15
_NEVER = 1 << 60


class Bound(IntEnum):
    """What a silence begins or ends with."""

    NONE = 0
    """The start or the end of the record, or no end so far."""
    BEAT = 1
    DEFLECTION = 2
    GAP = 3
    FIBRILLATION = 4


class Silence(NamedTuple):
    """A stretch without a QRS complex, as it was known at `end`."""

    start: int
    end: int
    is_over: bool = True
    after: Bound = Bound.BEAT
    before: Bound = Bound.BEAT
    small_marks: int = 0
    """The detector's marks in it that are too small for a QRS complex."""
    is_noisy: bool = False
    is_flat: bool = False


_START, _NEXT_REPORT, _AFTER, _MARKS, _NOISY, _FLAT = range(6)
_DUE, _LAST_BEAT, _GAP_STEPS, _NOISY_UNTIL, _FIBRILLATED = range(6, 11)
"""The places in `state`."""
_NONE, _BEAT, _DEFLECTION, _GAP, _FIBRILLATION = map(int, Bound)
_FIELDS = len(Silence._fields)


class Standstills:
    """Reads the signal once and keeps a second of it, however long a standstill lasts.

    A silence is given when it has lasted `limit` samples, then every `part`, and when it ends.
    """

    def __init__(
        self,
        node: Node,
        first: Signal,
        limit: int = _NEVER,
        part: int = _NEVER,
        may_be_flat: bool = False,
    ) -> None:
        self._signal, self._unread = SignalBuffer(first), Unread(first.channels)
        self._edits = node.context.edits_at(first.fs)
        self._step = max(round(STEP_S * first.fs), math.ceil(0.9 * STEP_S * first.fs))
        self._margin = max(int(first.fs / self._step), T_WAVE + _LONG_GAP) * self._step
        self._limit, self._part, self._may_be_flat = limit, part, may_be_flat
        self._first_scale = _FIRST_SCALE_MV if first.unit == "mV" else 0.0
        self._state = np.zeros(_FIBRILLATED + 1, np.int64)
        self._state[[_DUE, _NEXT_REPORT]] = limit
        self._state[[_LAST_BEAT, _FIBRILLATED]] = -RECOVERY * self._step
        self._leads = new_leads(len(first.channels))
        self._marks = np.empty(0, np.int64)
        self.until, self.last = 0, False
        self.is_beat = self.is_doubtful = np.empty(0, bool)
        """For each mark that the last `push` has passed: whether it is a QRS complex, and whether
        anything but quiet baseline came before it."""

    @property
    def start(self) -> int:
        """Where the present silence began, however short it is."""
        return int(self._state[_START])

    def push(self, beats: Beats, signal: Signal, *told: Quality | None) -> list[Silence]:
        """Add the next chunks. `told` says where the signal is unread or in fibrillation."""
        self._signal.add(signal)
        self._marks = np.concatenate([self._marks, beats["sample"]])
        ahead = min(_BEFORE_QRS * self._step, int(AHEAD_S["beats"] * signal.fs) - self._step)
        known = min(
            self._unread.add(*told), known_until(beats) - ahead, known_until(signal) - self._margin
        )
        self.last = known == math.inf
        self.is_beat = self.is_doubtful = np.empty(0, bool)
        end = signal.end if self.last else int(min(known, signal.end)) // self._step * self._step
        rows = self._read(end, ahead) if end > self.until else []
        if self.last and (self._first_scale or self._state[_LAST_BEAT] >= 0):
            after, *doubts = self._state[_AFTER : _FLAT + 1].tolist()
            rows.append([self.start, self.until, True, after, _NONE, *doubts])
        return [
            Silence(start, end, bool(over), Bound(after), Bound(before), marks, noisy > 0, flat > 0)
            for start, end, over, after, before, marks, noisy, flat in rows
        ]

    def _read(self, end: int, ahead: int) -> list[list[int]]:
        signal = self._signal.between(self.until - self._margin, end + self._margin)
        means, is_flat = step_means(signal.data, self._step, self._margin // self._step + 1)
        is_flat &= not self._may_be_flat
        steps = np.arange(self.until, end, self._step)
        told = self._unread.within(steps, steps)
        if self._edits.rows:
            told[self._edits.excludes(steps, steps)] = SET_ASIDE
        is_beat = self._edits.confirms(self._marks, signal.fs)
        times = np.array(
            [signal.start, self.until, end, self._step, self._limit, self._part, ahead]
        )
        most = 3 * (end - self.until) // min(self._limit, self._part) + 4
        found, is_doubtful = np.empty((most, _FIELDS), np.int64), np.zeros_like(is_beat)
        marks = self._marks, is_beat, is_doubtful
        count = _follow(
            means,
            is_flat,
            told,
            told[0].copy(),
            marks,
            times,
            self._first_scale,
            self._state,
            self._leads,
            found,
        )
        passed = self._marks.searchsorted(end)
        self.is_beat, self.is_doubtful = is_beat[:passed], is_doubtful[:passed]
        self.until, self._marks = end, self._marks[passed:]
        self._signal.drop_before(end - self._margin)
        self._unread.forget(end)
        rows: list[list[int]] = found[:count].tolist()
        return rows


@kernel
def _report(state: Indices, at: int, bound: int, times: Indices, found: Indices, count: int) -> int:
    """Write the rows that are due by `at`. With a `bound`, end the silence and begin the next."""
    limit, part, start = times[4], times[5], state[_START]
    is_long = at >= state[_DUE]
    while state[_NEXT_REPORT] < at or (is_long and bound != _NONE):
        is_over = state[_NEXT_REPORT] >= at
        end = at if is_over else state[_NEXT_REPORT]
        row = (start, end, int(is_over), state[_AFTER], bound * is_over)
        for field in range(_FIELDS):
            found[count, field] = row[field] if field < 5 else state[_MARKS + field - 5]
        count += 1
        if is_over:
            break
        state[_NEXT_REPORT] = start + ((end - start) // part + 1) * part
    if bound != _NONE:
        state[_START], state[_AFTER] = at, bound
        state[_DUE] = state[_NEXT_REPORT] = at + limit
        state[_MARKS] = state[_NOISY] = state[_FLAT] = 0
    return count


@kernel
def _follow(
    means: Samples,
    is_flat: Column,
    told: Column,
    verdicts: Column,
    marks: tuple[Indices, Column, Column],
    times: Indices,
    first_scale: float,
    state: Indices,
    leads: Samples,
    found: Indices,
) -> int:
    """Go through the steps, and write a `Silence` for each report. Gives their number.

    `verdicts` is room for those of one step.
    """
    origin, begin, end, step, _, _, ahead = times
    # A literal would compile `_report` once more.
    count, at_beat = int(np.int64(0)), int(np.int64(_BEAT))
    (samples, is_beat, is_doubtful), mark = marks, 0
    for row in range(len(told) if len(means) else 0):
        at, best, flat_leads = begin + row * step, SET_ASIDE, 0
        index, step_end = min((at - origin) // step, len(means) - 1), min(at + step, end)
        is_fibrillating = told[row, 0] >= FADING
        state[_FIBRILLATED] = at if is_fibrillating else state[_FIBRILLATED]
        # The shock that ends fibrillation moves the baseline, and a standstill often follows it.
        may_be_shock = at < state[_FIBRILLATED] + RECOVERY * step
        # A baseline that was alive may go on as a flat line, when its last bits stop changing.
        is_resting = at - state[_START] >= LIVE_BASELINE * step
        for lead in range(len(verdicts)):
            note_saturation(means, index, lead, leads)
            leads[BLOCKED_STEPS, lead] *= not (may_be_shock or is_resting)
            is_dead = leads[BLOCKED_STEPS, lead] > 0 or not abs(means[index, lead]) < np.inf
            verdicts[lead] = SET_ASIDE if is_dead else NOISY if is_fibrillating else told[row, lead]
            if is_flat[index, lead]:
                verdicts[lead] = max(verdicts[lead], NOISY if is_resting else SET_ASIDE)
            best, flat_leads = min(best, verdicts[lead]), flat_leads + is_flat[index, lead]

        # Without a unit, only the first beat shows whether the signal before it was quiet.
        is_known = first_scale > 0 or state[_LAST_BEAT] >= 0
        while mark < len(samples) and samples[mark] < step_end:
            is_beat[mark] |= is_qrs(means, index, verdicts, leads)
            if is_beat[mark]:
                if not is_known:
                    state[_NEXT_REPORT] = max(state[_NEXT_REPORT], samples[mark])
                    was_quiet = False
                    for lead in range(len(verdicts)):
                        was_quiet |= leads[FIRST_PEAK, lead] < QUIET * leads[HEIGHT, lead]
                    if not was_quiet:
                        state[_DUE] = state[_NEXT_REPORT] = _NEVER
                is_doubtful[mark] = state[_AFTER] != _BEAT or state[_MARKS] or state[_NOISY]
                count = _report(state, samples[mark], at_beat, times, found, count)
                state[_LAST_BEAT], is_known = samples[mark], True
            else:
                state[_MARKS] += 1
                if samples[mark] < state[_DUE] < state[_START] + _DESPITE_MARKS * step:
                    state[_DUE] = state[_NEXT_REPORT] = state[_START] + _DESPITE_MARKS * step
            mark += 1

        since_beat = (at - state[_LAST_BEAT]) // step
        is_beside_mark = since_beat < T_WAVE or (mark < len(samples) and samples[mark] < at + ahead)
        for lead in range(0 if is_known or is_beside_mark else len(verdicts)):
            leads[FIRST_PEAK, lead] = max(leads[FIRST_PEAK, lead], deflection(means, index, lead))
        size = largest_deflection(means, index, verdicts, first_scale, leads)
        state[_GAP_STEPS] = (state[_GAP_STEPS] + 1) * (best == SET_ASIDE)
        least = _QRS_LIKE if best == READ or is_fibrillating else _QRS_LIKE_IN_NOISE
        bound = _DEFLECTION if size >= least and not is_beside_mark else _NONE
        bound = _GAP if state[_GAP_STEPS] >= _LONG_GAP else bound
        # Fibrillation is judged by the second, so its verdict may outlast it by as much.
        may_be_over = since_beat < _SECOND or (told[row, 0] == FADING and state[_AFTER] == _BEAT)
        bound = _FIBRILLATION if is_fibrillating and not may_be_over else bound
        if not is_fibrillating and (bound != _NONE or best != READ or size >= _ARTEFACT):
            state[_NOISY_UNTIL] = at + _AFTER_NOISE * step
        if bound != _NONE and not is_known:
            state[_DUE] = state[_NEXT_REPORT] = _NEVER
        if bound != _NONE or (is_known and state[_NEXT_REPORT] < step_end):
            count = _report(state, step_end, bound, times, found, count)
        if bound == _NONE:
            state[_FLAT] |= flat_leads == len(verdicts)
            state[_NOISY] |= at < state[_NOISY_UNTIL] or (size >= QUIET and not is_beside_mark)
    return count
