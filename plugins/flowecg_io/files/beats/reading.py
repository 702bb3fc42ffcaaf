"""From any input that holds beats to a series of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flowecg import FileFormat, InputError, ReadOptions, Recording, Samples

from ..formats import WfdbAnnotations, Xdf
from ..formats.base import ArrayFormat, BeatFormat, TableFormat
from ..formats.wfdb.annotations import holds_beats
from ..limits import MAX_INTERVALS
from ..opening import opened
from ..text.layout import Layout
from .interval_or_signal import interval_column, is_waveform, shortest_beat_s
from .intervals import from_intervals, not_intervals, read_intervals
from .positions import (
    are_positions,
    beat_table_columns,
    from_positions,
    position_column,
    read_positions,
)
from .series import BeatSeries, check_count

_USUAL_ANNOTATORS = ("atr", "qrs", "ecg", "ann", "wqrs", "gqrs", "sqrs", "xqrs")


def read_series(
    path: Path,
    formats: Sequence[FileFormat],
    options: ReadOptions,
    depends_on: Callable[[Path], None],
    *,
    is_signal: bool = False,
    prefers_positions: bool = False,
) -> BeatSeries:
    """The beats in the file; or, if it `is_signal` or has a signal format, in its annotations."""
    depends_on(path)
    with opened(path, formats, options) as (found, file), np.errstate(all="ignore"):
        is_signal = is_signal or bool(options.settings.get("annotator"))
        if isinstance(found, BeatFormat):
            return found.beats(file, options)
        if isinstance(found, TableFormat) and not is_signal:
            layout = found.layout(file, options)
            series = _table_series(layout, options, prefers_positions)
            return replace(series, details={**series.details, **layout.details})
        if isinstance(found, ArrayFormat) and not is_signal:
            series = array_series(_only_column(found.open(file, options)), options)
            return replace(series, details={"format": found.name, **series.details})
        if isinstance(found, Xdf) and not is_signal and (stream := found.beats(file, options)):
            return stream
        annotations = _annotations_beside([file, path], options.settings.get("annotator"))
        if annotations is None and is_signal:
            raise InputError(
                f"no annotations with beats lie beside {path.name}. Set `path` to the file of "
                "beats, or `annotator` to its extension."
            )
        if annotations is None:
            raise not_intervals(f"its format is {found.name}, with no beat annotations beside it")
        if annotations.parent == path.parent:
            depends_on(annotations)
        return WfdbAnnotations().beats(annotations, options)


def array_series(values: Samples, options: ReadOptions) -> BeatSeries:
    if are_positions(values):
        return from_positions(values[np.isfinite(values)], options)
    if options.settings.get("channel", "auto") == "auto" and is_waveform(values):
        raise not_intervals("its values are shaped like a waveform")
    return from_intervals(values, options)


def _table_series(layout: Layout, options: ReadOptions, prefers_positions: bool) -> BeatSeries:
    given = options.settings
    if given.get("channel", "auto") != "auto":
        column = layout.column(given["channel"])
        lists_beats = column.notation.stamp or are_positions(column.head)
        return (read_positions if lists_beats else read_intervals)(layout, column, options)
    if own := beat_table_columns(layout):
        return read_positions(layout, own[0], options)
    positions = position_column(layout)
    intervals = interval_column(
        layout, shortest_beat_s(options), any_size=bool(given.get("unit") or given.get("fs"))
    )
    if positions and (prefers_positions or isinstance(intervals, str) or intervals is positions):
        return read_positions(layout, positions, options)
    if isinstance(intervals, str):
        raise not_intervals(intervals)
    return read_intervals(layout, intervals, options)


def _only_column(recording: Recording) -> Samples:
    if len(recording.channels) != 1:
        raise not_intervals(f"it has {len(recording.channels)} columns")
    blocks, count = [np.empty((0, 1))], 0
    for block in recording.read([0], MAX_INTERVALS):
        blocks.append(block)
        check_count(count := count + len(block))
    return np.concatenate(blocks)[:, 0]


def _annotations_beside(records: Sequence[Path], annotator: str | None) -> Path | None:
    """`100.atr` for `100.hea`, and `r01.edf.qrs` or `r01.qrs` for `r01.edf`."""
    files = [
        Path(f"{stem}.{extension}")
        for extension in ([annotator] if annotator else _USUAL_ANNOTATORS)
        for record in records
        for stem in (record, record.with_suffix(""))
    ]
    present = [file for file in files if file.is_file() and file not in records]
    if annotator and not present:
        raise InputError(f"there is no file {files[-1]}. Check the setting `annotator`.")
    if annotator:
        return present[0]
    return next(filter(holds_beats, present), None)
