"""Which column tells the time, and in what unit."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from flowecg import InputError, ReadOptions, Samples

from ..clock import Clock, Steps, find_gaps, fit_clock, lateness
from ..dates import from_unix
from ..drift import Scatter, scatter_of, without_drift
from ..limits import HEAD_LINES, GapFiller
from ..names import (
    SECONDS_PER_UNIT,
    SignalKind,
    folded,
    is_interval_name,
    is_time_name,
    signal_kind,
    split_unit,
)
from ..timeline import Timeline
from .cells import Notation
from .layout import Column, Layout
from .rows import first_rows
from .stamps import WRAPS_S

SURVEYED_ROWS = 200_000
_CLOCK_WRAPS = (2.0**16, 2.0**24, 2.0**32)
_COUNTER_WRAPS = (*_CLOCK_WRAPS, 100.0, 128.0, 256.0, 1000.0, 1024.0, 4096.0, 10_000.0)
_NEARLY_ALL = 0.9
_LEAST_ROWS = 3
# Narrower than a factor of 1000, so that at most one unit fits.
_USUAL_RATES_HZ = (40.0, 5000.0)
_UNIX_TIMES_S = (1e8, 5e9)
_SPREADSHEET_DAYS = (3e4, 8e4)
DAY_S = 86400.0
_SAME_RATE = 0.01
_MOST_ROUNDING = 2e-4
_COUNTS_ROWS = re.compile(r"sample|index|idx|count|seq|frame|packet|^(?:n|i|nr|no|id)$")


@dataclass(frozen=True)
class Timing:
    column: Column
    clock: Clock
    steps: Samples
    """From row to row, as far as they were surveyed."""
    unit_s: float | None = None
    """None for a counter, or for times in an unknown unit."""
    remark: str = ""
    rows: float | None = None
    """The file's length in samples, if it is known."""

    @property
    def fs(self) -> float | None:
        """The roundest rate that the times cannot tell from the fitted one."""
        if self.unit_s is None:
            return None
        fs = 1 / (self.clock.step * self.unit_s)
        return next((round(fs, n) for n in range(9) if self.allows(round(fs, n))), fs)

    @property
    def start_time(self) -> datetime | None:
        """That of the first row, if the times are Unix times."""
        return from_unix(self.column.head[0] * (self.unit_s or 0))

    def allows(self, fs: float) -> bool:
        """Whether the scatter of the times hides their difference from this rate."""
        slack = min(self.clock.uncertainty, _MOST_ROUNDING, 1 / (self.rows or len(self.steps)))
        return abs(fs * self.clock.step * (self.unit_s or 0) - 1) <= slack + 1e-7

    def clock_at(self, fs: float) -> Clock | None:
        """The clock whose step is a sample at `fs`; None if the times contradict that rate."""
        if not (self.fs and self.unit_s and math.isclose(fs, self.fs, rel_tol=_SAME_RATE)):
            return None
        return replace(self.clock, step=1 / (fs * self.unit_s))

    def scatter(self, clock: Clock) -> Scatter:
        late, breaks = lateness(self.steps, clock)
        rows, sizes = find_gaps(late, clock.tolerance)
        breaks[rows] = True
        late -= np.cumsum(np.bincount(rows, sizes, len(late)))
        late = np.where(self.steps > clock.step / 2, late / clock.step, np.nan)
        return scatter_of(late, int(breaks.argmax()) or len(late))


def steps_of(column: Column) -> Steps:
    if column.notation.stamp:
        return Steps(WRAPS_S)
    return Steps(_COUNTER_WRAPS if counts_rows(column) else _CLOCK_WRAPS, _modulus(column.head))


def time_columns(layout: Layout) -> list[Column]:
    """The columns that hold times or count rows, and so are no signals."""
    chosen = _chosen_column(layout)
    found = [each for each in layout.columns if each is chosen or _tells_time(each)]
    return found if len(found) < len(layout.columns) else [e for e in found if _is_named(e)]


def signal_columns(layout: Layout) -> list[Column]:
    times = {each.index for each in time_columns(layout)}
    columns = [each for each in layout.columns if each.index not in times]
    if layout.packets and not layout.packets.of_intervals:  # The others describe the packet.
        return [each for each in columns if each.index in layout.packets.columns]
    return columns


def find_timing(layout: Layout, warn: Callable[[str], None]) -> Timing | None:
    chosen = _chosen_column(layout)
    columns = [chosen] if chosen else time_columns(layout)
    if not columns or layout.settings.time_column == "none" or len(layout.head) == 1:
        return None
    times, is_whole = first_rows(layout, columns, SURVEYED_ROWS)
    timings = []
    for column, values in zip(columns, times.T, strict=True):
        steps = steps_of(column)(values)
        if (steps < 0).sum() > _NEARLY_ALL * len(steps):
            raise InputError(f"{column.name!r} runs backwards. Sort the rows by rising time.")
        if clock := fit_clock(steps):
            timing = _with_rate(column, clock, steps, layout.settings.time_unit)
            rows = float(np.nansum(steps)) / clock.step + 1
            timings.append(replace(timing, rows=rows if is_whole and rows > 0 else None))
        elif _is_named(column) and len(columns) == 1:
            warn(f"the times in {column.name!r} are too coarse or uneven to show a rate or gaps.")
    return min(timings, key=_demerit, default=None)


def timing_of_values(
    heading: str, times: Callable[[], Iterable[Samples]], count: int, options: ReadOptions
) -> Timing | None:
    """For `count` timestamps that are stored as numbers, which `times` gives in blocks."""
    if options.settings.get("time_column") == "none" or count <= _LEAST_ROWS:
        return None
    first = _thinned(times(), 1)
    column = Column(0, *split_unit(heading), False, Notation(), first[:HEAD_LINES])
    with np.errstate(all="ignore"):
        if not (clock := fit_clock(steps := steps_of(column)(first))):
            return None
        stride = math.ceil(count / SURVEYED_ROWS)
        if stride > 1 and clock.uncertainty * count > 1:  # Jitter evens out over the whole file.
            whole = fit_clock(steps_of(column)(_thinned(times(), stride)))
            if whole and abs(whole.step / stride / clock.step - 1) < _MOST_ROUNDING:
                clock = replace(clock, step=whole.step / stride, uncertainty=whole.uncertainty)
        timing = _with_rate(column, clock, steps, options.settings.get("time_unit"))
    return replace(timing, rows=count)


def _thinned(blocks: Iterable[Samples], stride: int) -> Samples:
    """Every `stride`-th value, up to as many as are surveyed."""
    parts, seen = [np.empty(0)], 0
    for block in blocks:
        parts.append(block[-seen % stride :: stride].copy())
        if (seen := seen + len(block)) >= SURVEYED_ROWS * stride:
            break
    return np.concatenate(parts)[:SURVEYED_ROWS]


def agreed_rate(
    stated: Sequence[float], timing: Timing | None, options: ReadOptions
) -> tuple[float | None, dict[str, Any]]:
    """The rate that the header and the timestamps give, and facts about where it is from."""
    timed = timing.fs if timing else None
    details: dict[str, Any] = {"time_column": timing.column.name} if timing else {}
    if timing and timed and (agreeing := [rate for rate in stated if timing.clock_at(rate)]):
        drift = abs(agreeing[0] / timed - 1) * (timing.rows or len(timing.steps))
        if drift <= 1 or timing.allows(agreeing[0]):
            return agreeing[0], details
        return timed, details | {"fs_from": "timestamps", "nominal_fs": agreeing[0]}
    if len(stated) == 1:
        if timed:
            options.warn(
                f"the header states {stated[0]:g} Hz, but the timestamps give {timed:g} Hz. The "
                "header is believed; give --fs to decide."
            )
        return stated[0], details
    if not options.settings.get("fs"):
        if timing and timing.remark:
            options.warn(timing.remark)
        if stated and not timed:
            options.warn(f"the header names several rates: {', '.join(map(str, stated))} Hz.")
    return timed, details | {"fs_from": "timestamps"}


def timed_blocks(
    rows: Iterable[Samples],
    timing: Timing | None,
    fs: float | None,
    shape: tuple[int, int],
    options: ReadOptions,
) -> Iterator[Samples]:
    """From rows of a time and its values to values on a regular axis, with NaN for lost time.

    `fs` is the file's rate, and `shape` the (samples, channels) to aim for in a gap's blocks.
    """
    given = options.settings.get("fs")
    if not (timing and (fs := given or fs)):
        yield from (block[:, 1:] for block in rows)
        return
    clock = None if given else timing.clock_at(fs)
    scatter = timing.scatter(clock) if clock else Scatter()
    timeline = Timeline(
        steps_of(timing.column),
        clock or timing.clock,
        GapFiller(fs, shape[1] + bool(clock), shape[0]),
        first_lateness=scatter.first if clock else None,
    )
    pushed = itertools.chain.from_iterable(map(timeline.push, rows))
    blocks = itertools.chain(pushed, timeline.finish())
    yield from without_drift(blocks, scatter.jitter, fs, options.warn) if clock else blocks
    timeline.report(options.warn)


def seconds_per_unit(column: Column, given: str | None) -> float | None:
    return 1.0 if column.notation.stamp else SECONDS_PER_UNIT.get(given or column.unit)


def _chosen_column(layout: Layout) -> Column | None:
    wanted = layout.settings.time_column
    return None if wanted is None or wanted == "none" else layout.column(wanted)


def _is_named(column: Column) -> bool:
    return column.notation.stamp or (
        is_time_name(column.name) and not is_interval_name(column.name)
    )


def _tells_time(column: Column) -> bool:
    if column.notation.stamp:
        return True
    steps = np.diff(column.head[np.isfinite(column.head)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if _is_named(column):
        # In `ecg_realtime` the word does not decide, but the values do.
        return signal_kind(column.name, "") != SignalKind.ECG or falls <= (1 - _NEARLY_ALL) * rises
    if column.is_ecg or signal_kind(column.name, "") == SignalKind.ECG or len(steps) < _LEAST_ROWS:
        return False
    if _modulus(column.head) or np.mean(steps == 1) >= _NEARLY_ALL:
        return True
    # A slow signal, such as temperature, can keep rising too, but not by even steps.
    usual = np.median(steps)
    is_even = np.mean((steps >= usual / 2) & (steps <= 2 * usual)) >= _NEARLY_ALL
    is_signal = column.is_ecg is False or column.unit not in (*SECONDS_PER_UNIT, "unknown")
    is_signal = is_signal or signal_kind(column.name, "") == SignalKind.OTHER
    return bool(rises >= _NEARLY_ALL * len(steps) and is_even and not is_signal)


def counts_rows(column: Column) -> bool:
    if _is_named(column):
        return False
    counts_up = (np.diff(column.head) == 1).all()
    return bool(counts_up or _COUNTS_ROWS.search(folded(column.name)) or _modulus(column.head))


def _modulus(values: Samples) -> float:
    """The period of a counter that starts over, such as 0 to 15; else 0."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not (steps < 0).any() or values.min() != 0:
        return 0.0
    modulus = float(values.max()) + 1
    is_counter = modulus >= 8 and np.log2(modulus) % 1 == 0
    return modulus if is_counter and np.mean(steps % modulus == 1) >= _NEARLY_ALL else 0.0


def _with_rate(column: Column, clock: Clock, steps: Samples, given_unit: str | None) -> Timing:
    unit_s, remark = seconds_per_unit(column, given_unit), ""
    if unit_s is None:
        unit_s, remark = _inferred_unit(column, clock.step)
    if unit_s is None and counts_rows(column) and round(clock.step) == 1:
        clock = Clock(1.0, 0.5)  # A counter is never rounded, so one lost row shows.
    return Timing(column, clock, steps, unit_s, remark)


def _inferred_unit(column: Column, step: float) -> tuple[float | None, str]:
    """The only unit that gives the rate of an ECG, with a remark unless more confirms it."""
    origin = float(np.nanmedian(column.head)) if np.isfinite(column.head).any() else 0.0
    if counts_rows(column):
        return None, ""
    low, high = _USUAL_RATES_HZ
    if _SPREADSHEET_DAYS[0] < origin < _SPREADSHEET_DAYS[1] and low <= 1 / (step * DAY_S) <= high:
        return DAY_S, ""
    for unit in ("s", "ms", "us", "ns"):
        unit_s = SECONDS_PER_UNIT[unit]
        if not low <= 1 / (step * unit_s) <= high:
            continue
        if unit == "s" or _UNIX_TIMES_S[0] < origin * unit_s < _UNIX_TIMES_S[1]:
            return unit_s, ""
        steps = np.diff(column.head)
        if np.median(steps) == 1 and (abs(step - 1) < _MOST_ROUNDING or not _is_named(column)):
            break  # Milliseconds at 1000 Hz, or just the row's number.
        return unit_s, (
            f"{column.name!r} has no unit and is read as {unit}, the only one that gives the rate "
            "of an ECG. Give --fs or --set ecg.time_unit= to confirm or correct it."
        )
    return None, ""


def _demerit(timing: Timing) -> tuple[int, ...]:
    """The device's own clock is best; a phone or computer stamps packets as they arrive."""
    words = folded(timing.column.name)
    return (
        timing.fs is None,
        not _is_named(timing.column),
        bool(timing.remark),
        not re.search("sensor|device", words),
        round(timing.clock.tolerance / timing.clock.step),
        timing.column.notation.stamp,
    )
