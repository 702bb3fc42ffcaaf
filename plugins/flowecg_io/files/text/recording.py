"""A table as a recording."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from flowecg import InputError, ReadOptions, Recording, Samples

from ..beats.interval_or_signal import interval_column
from ..beats.positions import beat_table_columns, position_column
from ..names import is_interval_name
from .layout import Layout
from .long_rows import one_recording
from .rows import RowReader, first_rows
from .start_time import start_time_of
from .table import SignalTable, signal_table
from .timing import timed_blocks

_SHORTEST_ECG_S = 10.0


def table_recording(layout: Layout, options: ReadOptions) -> Recording:
    given = options.settings
    with np.errstate(all="ignore"):
        layout = one_recording(layout)
        if given.get("channel", "auto") in ("auto", "all"):
            _refuse_intervals(layout, given.get("fs"), options)
        table = signal_table(layout, options)
    fs, timing = table.channels[0].fs, table.timing
    read = functools.partial(_read, table, fs, options)
    duration_s = timing.rows / fs if timing and timing.rows and fs else None
    return Recording(table.channels, read, duration_s, table.details, start_time_of(layout))


def _refuse_intervals(layout: Layout, given_fs: float | None, options: ReadOptions) -> None:
    column = interval_column(layout)
    advice = "Use the pipeline `rr`."
    if beat_table_columns(layout) or (len(layout.columns) == 1 and position_column(layout)):
        raise InputError(f"this file lists beats, not an ECG. {advice}")
    if isinstance(column, str):
        return
    if is_interval_name(column.name):
        raise InputError(f"this file holds RR intervals, not an ECG. {advice}")
    if given_fs:
        rows, is_whole = first_rows(layout, [column], math.ceil(_SHORTEST_ECG_S * given_fs))
        if not np.nanmax(rows, initial=0) > np.nanmin(rows, initial=np.inf):
            return
        if not is_whole or len(rows) >= _SHORTEST_ECG_S * given_fs:
            options.warn(f"the values look like RR intervals, not an ECG. If they are: {advice}")
            return
    raise InputError(
        f"the values look like RR intervals, not an ECG. {advice} If they are an ECG, give "
        f"--fs and --channel {column.name}."
    )


def _read(
    table: SignalTable,
    fs: float | None,
    options: ReadOptions,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    columns, timing = [table.columns[index] for index in indices], table.timing
    if timing is None:
        reader = RowReader(table.layout, columns)
        yield from reader
    else:
        reader = RowReader(table.layout, [timing.column, *columns], timed=True)
        yield from timed_blocks(reader, timing, fs, (block_samples, len(columns)), options)
    reader.report(options.warn)
