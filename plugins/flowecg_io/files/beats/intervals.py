"""RR intervals as beats: their unit, and the time that is lost between them."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flowecg import Annotation, Indices, InputError, ReadOptions, Samples

from ..text.layout import Column, Layout
from ..text.packets import interval_packets
from ..text.rows import RowReader
from ..text.start_time import start_time_of
from ..text.timing import seconds_per_unit, steps_of, time_columns
from .interval_clock import Timestamps, compare_with_clock
from .interval_or_signal import MS_PER_UNIT, shortest_beat_s, unit_by_size
from .positions import ms_per_unit
from .series import BeatSeries, check_count, check_gap

_MOST = 0.9
_FEW_HOLES = 3
_NEAR_ROWS = 8
_SAME_PACE = 0.012
_PACE_OF_1024THS = 1000 / 1024
_PACE_OF_MINUTES = 1000 / 60  # Timestamps without a unit are taken for s or ms.
_SUSPECT_BELOW_MS = 400.0
_NO_INTERVAL = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
"""The largest integers, which devices write for an interval that they lost."""


def not_intervals(reason: str) -> InputError:
    return InputError(
        f"this input holds an ECG or another signal, not RR intervals: {reason}. "
        "Use the pipeline `hrv`, which finds the beats first."
    )


def read_intervals(layout: Layout, column: Column, options: ReadOptions) -> BeatSeries:
    times = _clock_columns(layout, column)
    layout = _with_packets(layout, column, options)
    reader = RowReader(layout, [column, *times], timed=bool(times))
    blocks, count = [np.empty((0, 1 + len(times)))], 0
    for block in reader:
        blocks.append(block)
        check_count(count := count + len(block))
    reader.report(options.warn)
    table = np.concatenate(blocks)
    clocks = [
        functools.partial(_timestamps, each, stamps, layout.settings.time_unit)
        for each, stamps in zip(times, table.T[1:], strict=True)
    ]
    series = _checked_intervals(table[:, 0], column.unit, clocks, options)
    details = {"format": "RR intervals", "column": column.name, **series.details}
    return replace(series, start_time=start_time_of(layout), details=details)


def stamped_intervals(
    values: Samples,
    unit: str,
    stamps_s: Samples,
    markers: Sequence[tuple[float, str]],
    options: ReadOptions,
) -> tuple[BeatSeries, float]:
    """Intervals that are stamped as they end, with markers on that clock; and beat 0's time."""

    def clock(rows: Indices) -> Timestamps:
        return Timestamps(np.diff(stamps_s[rows], prepend=np.nan), 1.0)

    series = _checked_intervals(values, unit, [clock], options)
    stamps_s = stamps_s[np.isfinite(in_milliseconds(values, series.details["unit"], options))]
    # A strap's clock drifts against the recorder's, and its packets are only ever late.
    ahead_s = stamps_s - series.times_ms[np.isfinite(series.rr_ms)] / 1000

    def origin_s(time_s: float) -> float:
        row = min(int(stamps_s.searchsorted(time_s)), len(stamps_s) - 1)
        return float(ahead_s[max(row - _NEAR_ROWS, 0) : row + _NEAR_ROWS].min())

    annotations = [Annotation(name, round(at - origin_s(at), 3)) for at, name in markers]
    return replace(series, annotations=annotations), origin_s(-np.inf)


def _timestamps(column: Column, stamps: Samples, unit: str | None, rows: Indices) -> Timestamps:
    return Timestamps(steps_of(column)(stamps[rows]), seconds_per_unit(column, unit))


def _checked_intervals(
    values: Samples,
    stated_unit: str,
    times: Sequence[Callable[[Indices], Timestamps]],
    options: ReadOptions,
) -> BeatSeries:
    """Each of `times` gives a clock's timestamps for the rows that hold an interval."""
    unit = interval_unit(values, stated_unit, options)
    rr_ms = in_milliseconds(values, unit, options)
    known = np.flatnonzero(np.isfinite(rr_ms))
    clocks = [each(known) for each in times]
    check = compare_with_clock(rr_ms[known], clocks)
    pace = check.pace
    is_assumed = not options.settings.get("unit") and stated_unit == "unknown" and unit == "ms"
    if pace and is_assumed and abs(pace / _PACE_OF_1024THS - 1) < _SAME_PACE / 2:
        options.warn(
            "the timestamps show that the intervals count 1/1024 s, as Bluetooth straps do, so "
            "they are read so. Set `unit` to 1/1024s to confirm it, or to ms to overrule it."
        )
        unit = "1/1024s"
        rr_ms = in_milliseconds(values, unit, options)
        check = compare_with_clock(rr_ms[known], clocks)
    elif pace and min(abs(pace - 1), abs(pace / _PACE_OF_MINUTES - 1)) > _SAME_PACE:
        options.warn(_pace_warning(pace, unit, options))
    elif is_assumed and pace is None and not options.settings.get("max_rate_bpm"):
        _warn_of_samples(values[known], options)
    holes = np.diff(known, prepend=known[0] - 1) - 1
    # A table with a row per second has rows without an interval, though none is lost there.
    lack_no_time = check.surplus_ms < holes.sum() * np.median(rr_ms[known]) / 2
    if (times and len(known) < _MOST * len(rr_ms)) or (holes.sum() > _FEW_HOLES and lack_no_time):
        holes[:] = 0
    series = with_gaps(rr_ms[known], holes, check.lost_ms, options)
    return replace(series, details={"unit": unit})


def from_intervals(values: Samples, options: ReadOptions) -> BeatSeries:
    """Intervals that a program or a file of arrays supplies."""
    unit = interval_unit(values, "unknown", options)
    rr_ms = in_milliseconds(values, unit, options)
    series = _series(rr_ms, np.where(np.isnan(rr_ms), np.nanmedian(rr_ms), rr_ms))
    return replace(series, details={"unit": unit})


def _with_packets(layout: Layout, column: Column, options: ReadOptions) -> Layout:
    """Any row may hold several intervals, even if the first ones do not."""
    forced = layout.settings.packets
    if forced is False:
        return replace(layout, packets=None)
    names = [layout.name_of(index) for index in range(layout.width)]
    packets = interval_packets(layout.head, names, column.index, forced)
    unnamed = [each for each in layout.columns if not layout.name_of(each.index)]
    beside = [each for each in unnamed if each.index > column.index and packets.run_end == 0]
    if sized := [each.index for each in beside if unit_by_size(each.head)]:
        options.warn(
            f"column {sized[0]} has the size of intervals too, and is not read. If each row holds "
            "consecutive intervals, set `packets` to true."
        )
    elif beside and layout.name_of(column.index):
        options.warn(f"the numbers in column {beside[0].index} have no name, and are not read.")
    return replace(
        layout, packets=packets, dialect=replace(layout.dialect, lists=not layout.in_line)
    )


def _clock_columns(layout: Layout, column: Column) -> Sequence[Column]:
    wanted = layout.settings.time_column
    if wanted is None:
        return [each for each in time_columns(layout) if each is not column]
    return [] if wanted == "none" else [layout.column(wanted)]


def interval_unit(values: Samples, stated: str, options: ReadOptions) -> str:
    given, by_size = options.settings.get("unit"), unit_by_size(values, shortest_beat_s(options))
    unit: str = given or stated
    if unit in MS_PER_UNIT and by_size not in (None, unit):
        raise InputError(
            f"the intervals are said to be in {unit}, but have the size of {by_size}. "
            f"Correct the heading, or add --set ecg.unit={by_size}."
        )
    if unit not in (*MS_PER_UNIT, "1/1024s", "samples"):
        counts_samples = options.settings.get("fs") and by_size != "s"
        unit = "samples" if counts_samples else by_size or ""
    if not unit:
        raise InputError(
            "the values are RR intervals neither in ms (200 to 2500) nor in s. If they are, add "
            "--set ecg.unit=ms or s, --fs if they count samples, or max_rate_bpm for a small "
            "animal. If they are an ECG, use the pipeline `hrv`."
        )
    if unit != "samples" and options.settings.get("fs"):
        options.warn(f"--fs is not used, since the intervals are in {unit}.")
    return unit


def in_milliseconds(values: Samples, unit: str, options: ReadOptions) -> Samples:
    factor = ms_per_unit(unit, options.settings.get("fs"))
    rr_ms = np.round(np.clip(values, -1.0, 1e15) * factor, 9)
    rr_ms[~(rr_ms >= 1)] = np.nan
    is_marker = np.isin(rr_ms if unit == "s" else values, _NO_INTERVAL)
    if (rr_ms[~is_marker] >= 1).any():  # A live packet may hold nothing else.
        rr_ms[is_marker] = np.nan
    if np.isnan(rr_ms).all():
        raise InputError("the input holds no intervals above zero. Export it again.")
    check_gap(float(np.nanmax(rr_ms)))
    return rr_ms


def _pace_warning(pace: float, unit: str, options: ReadOptions) -> str:
    per_second = 1000 / (pace * ms_per_unit(unit, options.settings.get("fs")))
    if abs(per_second / 1024 - 1) < _SAME_PACE / 2:
        mend = "They seem to count 1/1024 s: set `unit` to 1/1024s."
    else:
        mend = f"If they count samples, give --fs (about {per_second:.4g}); else some are missing."
    return (
        f"read in {unit}, the intervals add up to {100 / pace:.1f}% of the time that their "
        f"timestamps show. {mend}"
    )


def _warn_of_samples(values: Samples, options: ReadOptions) -> None:
    if (usual := float(np.median(values))) < _SUSPECT_BELOW_MS and not np.modf(values)[0].any():
        options.warn(
            f"the intervals state no unit, and in ms they give {60_000 / usual:.0f} bpm. If they "
            "count samples, give --fs; if not, set `unit` to ms."
        )


def with_gaps(rr_ms: Samples, holes: Indices, lost_ms: Samples, options: ReadOptions) -> BeatSeries:
    """Before each interval, `lost_ms` have passed unrecorded, or else `holes` usual intervals."""
    lost_ms = np.where(lost_ms > 0, lost_ms, holes * np.median(rr_ms))
    rows = np.flatnonzero(lost_ms)
    if len(rows):
        check_gap(float(lost_ms.max()))
        options.warn(
            f"intervals are missing in {len(rows)} place(s), about {lost_ms.sum() / 1000:.1f} s in "
            "all; each is kept as a gap."
        )
    return _series(np.insert(rr_ms, rows, np.nan), np.insert(rr_ms, rows, lost_ms[rows]))


def _series(rr_ms: Samples, steps_ms: Samples) -> BeatSeries:
    """The first interval has a beat before it, at time 0."""
    times_ms = np.cumsum(np.insert(steps_ms, 0, 0.0))
    return BeatSeries(times_ms, np.insert(rr_ms, 0, np.nan), origin="first beat")
