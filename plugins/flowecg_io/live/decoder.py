"""Lines of text into samples, by the same rules as a text file."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from flowecg import InputError, ReadOptions, Samples

from ..files.clock import Clock
from ..files.selection import select
from ..files.text.cells import is_missing
from ..files.text.dialect import PADDING
from ..files.text.find_layout import layout_of
from ..files.text.lines import HAS_NUMBER
from ..files.text.rows import RowReader
from ..files.text.start_time import start_time_of
from ..files.text.table import signal_table
from ..files.text.timing import Timing, steps_of
from ..files.timeline import Timeline
from .base import LineSettings, LiveGaps

_MOST_ROWS_PER_TICK = 500
_CONFIRMATION_S = 0.5
_SAME_RATE = 0.02


class LineDecoder:
    def __init__(
        self,
        opening: list[str],
        settings: LineSettings,
        warn: Callable[[str], None],
        every_lead: bool = False,
    ) -> None:
        text = "\n".join(opening)
        try:
            with np.errstate(all="ignore"):
                layout = layout_of(lambda: iter([text]), "utf-8", settings)
        except InputError as error:
            raise InputError(
                f"cannot read a sample from each line (check the baud rate, if any): {error}"
            ) from error
        table = signal_table(layout, ReadOptions(warn, dict(settings)))
        self.chosen = select(table.channels, settings, warn, every_lead=every_lead)
        self.start_time = start_time_of(layout)
        self.first_line = layout.first_line
        fs, timing = self.chosen.required_fs(), table.timing
        columns = [table.columns[index] for index in self.chosen.indices]
        self._dialect, self._warn = layout.dialect, warn
        self._heading = set(opening[: layout.first_line])
        self._gaps = LiveGaps(fs, len(columns))
        self._reader = RowReader(
            layout, [timing.column, *columns] if timing else columns, timed=bool(timing)
        )
        self._timeline = None if timing is None else self._new_timeline(timing)
        self._has_clock = timing is not None and timing.fs is not None
        self._messages = 0

    @property
    def garbled_lines(self) -> int:
        return self._messages + self._reader.unreadable

    def push(self, lines: list[str]) -> Iterator[Samples]:
        if not lines:
            return iter(())
        text = self._dialect.normalised("\n".join(lines))
        lines = [line for line in text.split("\n") if not self._is_message(line)]
        blocks = list(self._reader.parse(lines))
        if self._reader.unreadable and self._timeline is None:
            self._warn(
                "a garbled line is taken as one missing sample. If it stood for more or fewer, "
                "later times are off by that; a counter or time column would tell."
            )
        if self._timeline is None:
            return iter(blocks)
        return itertools.chain.from_iterable(map(self._timeline.push, blocks))

    def interrupt(self, lost_s: float) -> Iterator[Samples]:
        """The gap of a lost connection, unless the sender's own clock shows it."""
        self._gaps.allow(lost_s)
        if self._timeline and self._has_clock:
            self._timeline.resume(lost_s)
        else:
            if self._timeline:
                yield from self._timeline.restart()
            missing = max(round(lost_s * self._gaps.fs), 1)
            yield from self._gaps.blocks(missing)

    def finish(self) -> Iterator[Samples]:
        if self._timeline:
            yield from self._timeline.finish()
            self._timeline.report(self._warn)

    def _new_timeline(self, timing: Timing) -> Timeline:
        fs, clock = self._gaps.fs, timing.clock
        if timing.fs and math.isclose(timing.fs, fs, rel_tol=_SAME_RATE):
            clock = replace(clock, step=clock.step * timing.fs / fs)  # One second gives little.
        window = max(round(_CONFIRMATION_S * fs), 2 * _rows_per_tick(clock), 2)
        return Timeline(steps_of(timing.column), clock, self._gaps, window)

    def _is_message(self, line: str) -> bool:
        """Empty lines, and words from the device such as `ready`, take no time."""
        if not line.strip(PADDING) or (line in self._heading and not is_missing(line)):
            return True
        if not line[:1].isalpha() or HAS_NUMBER.search(line):
            return False
        if any(map(is_missing, self._dialect.split(line)[:1])):
            return False
        self._messages += 1
        self._warn(
            "a line of words is skipped. If it stood for a sample, later times are early by one "
            "sample, unless a counter or time column tells."
        )
        return True


def _rows_per_tick(clock: Clock) -> int:
    return min(math.ceil(2 * clock.tolerance / clock.step), _MOST_ROWS_PER_TICK)
