"""Timestamped rows laid on a regular time axis, with NaN where time was lost."""

from collections.abc import Callable, Iterator

import numpy as np

from flowecg import Indices, Samples

from .clock import WINDOW, Clock, Steps, find_gaps, lateness
from .limits import GapFiller

_MOST_DRIFT = 0.005
_DRIFT_TOLERANCES = 4.0
_DRIFT_ROWS = 1 << 15
_DRIFT_PARTS = 8
_SHORT_GAP_SAMPLES = 32
_BELIEVED_EXCESS_S = 60.0


class Timeline:
    """Rows after a jump in time are held until `window` later ones have confirmed or undone it."""

    def __init__(
        self,
        steps: Steps,
        clock: Clock,
        gaps: GapFiller,
        window: int = WINDOW,
        *,
        marks_resets: bool = True,
        first_lateness: float | None = None,
    ) -> None:
        """With `first_lateness`, a first column gives each row's lateness after that one.

        It is in samples, and NaN where the row has no time of its own.
        """
        self._lateness = None if first_lateness is None else -first_lateness
        self._rounded_off = 0.0
        self._steps_of = steps
        self._clock = clock
        self._gaps = gaps
        self._window = window
        self._marks_resets = marks_resets
        self._steps = np.empty(0)  # Of the last rows given, then of those held.
        self._held = np.empty((0, 0))
        self._slips: list[Samples] = []
        self._position = self._checked = self._gap_count = self._missing = self._resets = 0
        self._uneven_at: int | None = None
        self._outage: tuple[float, float] | None = None
        self._new_clocks = 0

    def push(self, rows: Samples) -> Iterator[Samples]:
        """Takes rows of a time and its values; gives blocks of values."""
        if np.isnan(rows[:, 0]).any():  # A line of words is no sample.
            rows = rows[~np.isnan(rows).all(axis=1)]
        steps = self._steps_of(rows[:, 0])
        known = np.flatnonzero(np.isfinite(rows[:, 0]))
        if self._outage and len(known):
            (silent_s, least_step), self._outage = self._outage, None
            most_step = (silent_s + _BELIEVED_EXCESS_S) * self._gaps.fs * self._clock.step
            if not least_step < steps[known[0]] <= most_step:
                steps[known[0]] = np.nan
                yield from self._new_clock(silent_s)
        self._steps = np.concatenate([self._steps, steps])
        self._held = np.concatenate([self._held, rows[:, 1:]]) if len(self._held) else rows[:, 1:]
        yield from self._release(self._window)

    def resume(self, silent_s: float, *, is_lossy: bool = False) -> None:
        """The next row follows an outage. If its time does not fit that, the silence is the gap.

        A sender may keep its samples and send them late, unless the transport `is_lossy`.
        """
        least_step = self._clock.step + self._clock.tolerance if is_lossy else 0.0
        self._outage = silent_s, least_step

    def finish(self) -> Iterator[Samples]:
        yield from self._release(0)
        self._check_drift()

    def restart(self) -> Iterator[Samples]:
        """Gives what is held; the next row's time is not compared with the last one's."""
        yield from self._release(0)
        self._steps_of.forget()

    def report(self, warn: Callable[[str], None]) -> None:
        fs = self._gaps.fs
        if self._gap_count:
            warn(
                f"the rows skip {self._missing / fs:.3f} s in {self._gap_count} gap(s); "
                "that time is kept as missing signal."
            )
        if self._resets:
            warn(
                f"time jumps back {self._resets} time(s). Each jump is marked as a short gap; "
                "how much time passed there is unknown."
            )
        if self._new_clocks:
            warn(
                f"the sender's clock started anew {self._new_clocks} time(s). Each of those gaps "
                "lasts as long as the silence."
            )
        if self._uneven_at is not None:
            warn(
                f"after {self._uneven_at / fs:.0f} s the timestamps stray from a steady rate, so "
                "times and intervals may be off. Split the recording where its rate changes, or "
                "resample it."
            )

    def _new_clock(self, silent_s: float) -> Iterator[Samples]:
        yield from self._release(0)
        self._steps = np.empty(0)
        self._new_clocks += 1
        self._gaps.admit(missing := max(round(silent_s * self._gaps.fs), 1))
        self._position += missing
        yield from self._gaps.blocks(missing)

    def _release(self, unconfirmed: int) -> Iterator[Samples]:
        given, count = len(self._steps) - len(self._held), len(self._held)
        slips = self._steps[given:] - self._clock.step
        jumps = np.flatnonzero(np.abs(slips) > self._clock.tolerance)
        waiting = jumps[jumps >= count - unconfirmed]
        count = int(waiting[0]) if len(waiting) else count
        values, self._held = self._held[:count], self._held[count:]
        part, missing = slice(given, given + count), None
        if len(jumps) and jumps[0] < count:
            missing, slips = self._missing_before(part)
        if count and self._lateness is not None:
            late = self._lateness + np.nancumsum(slips[:count]) / self._clock.step
            self._lateness = float(late[-1])
            has_time = self._steps[part] > self._clock.step / 2
            values = np.column_stack([np.where(has_time, late, np.nan), values])
        elif count:
            self._slips.append(slips[:count])
        if missing is not None:
            yield from self._spread(values, missing)
        elif count:
            yield values
        self._steps = self._steps[max(given + count - self._window, 0) :]
        self._position += count
        if self._position - self._checked >= _DRIFT_ROWS:
            self._check_drift()

    def _missing_before(self, part: slice) -> tuple[Indices, Samples]:
        """The samples lost before each row, and the part of its step that is left unexplained."""
        late, resets = lateness(self._steps, self._clock)
        rows, sizes = find_gaps(late, self._clock.tolerance, self._window)
        lost = np.zeros(len(late))
        lost[rows] = sizes
        exact = lost[part] / self._clock.step
        missing = np.maximum(np.round(exact), 0)
        for row in np.flatnonzero(missing).tolist():
            self._gaps.admit(missing[row])
            # What is rounded off many gaps must not add up.
            self._rounded_off += exact[row] - missing[row]
            carried = max(int(self._rounded_off), 1 - missing[row])
            missing[row] += carried
            self._rounded_off -= carried
            self._gap_count += 1
            self._missing += int(missing[row])
        slips = np.diff(late, prepend=0.0)[part] - missing * self._clock.step
        if self._marks_resets:
            self._resets += int(resets[part].sum())
            missing += resets[part]
        self._position += int(missing.sum())
        return missing.astype(np.int64), slips

    def _spread(self, values: Samples, missing: Indices) -> Iterator[Samples]:
        """Short gaps stay inside a block, so that many of them do not make many chunks."""
        long = np.flatnonzero(missing > _SHORT_GAP_SAMPLES).tolist()
        for start, end in zip([0, *long], [*long, len(values)], strict=True):
            counts = missing[start:end].copy()
            if end > start and counts[0] > _SHORT_GAP_SAMPLES:
                yield from self._gaps.blocks(int(counts[0]))
                counts[0] = 0
            rows = np.repeat(np.arange(len(counts)), counts)
            part = values[start:end]
            yield np.insert(part, rows, np.nan, axis=0) if len(rows) else part

    def _check_drift(self) -> None:
        late = np.nancumsum(np.concatenate([[0.0], *self._slips]))
        parts = np.array_split(late, min(len(late), _DRIFT_PARTS))
        drift = np.ptp([np.median(part) for part in parts])
        clock = self._clock
        allowed = _MOST_DRIFT * len(late) * clock.step + _DRIFT_TOLERANCES * clock.tolerance
        if drift > allowed and self._uneven_at is None:
            self._uneven_at = self._checked
        self._slips, self._checked = [], self._position
