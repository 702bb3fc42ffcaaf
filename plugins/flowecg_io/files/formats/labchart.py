"""LabChart's exports as text and for MATLAB, with their blocks on the clock and their comments."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np

from flowecg import Annotation, ChannelInfo, InputError, ReadOptions, Recording, Subject

from ..blocks import Block, with_pauses
from ..dates import from_spreadsheet_days
from ..names import plain_name, plain_unit
from ..text.labchart import TextBlock, plain_text
from ..text.layout import Layout, read_cells
from ..text.preamble import read_preamble
from ..text.recording import table_recording
from ..text.timing import DAY_S
from .held_leads import Piece, held_recording

MATLAB_KEYS = {"data", "datastart", "dataend", "samplerate", "titles"}
_MATLAB_DAYS_AT_SPREADSHEET_ORIGIN = 693960
_SAME_LENGTH = 1e-3


def text_recording(
    text: Callable[[], Iterator[str]], layout: Layout, options: ReadOptions
) -> Recording:
    found: list[TextBlock] = []
    for _ in plain_text(text, layout.settings.recording, found):
        pass
    blocks = [each for each in found if each.rows]
    # The times may start anew in each block, and tell nothing new if they only count the rows.
    rates = layout.preamble.rates
    if len(blocks) > 1 or (blocks and rates and _surplus_rows(blocks[0], rates[0], layout) < 0.5):
        untimed = layout.settings.model_copy(update={"time_column": "none"})
        layout = replace(layout, settings=untimed)
    recording = table_recording(layout, options)
    if not (fs := recording.channels[0].fs):
        return recording
    starts, annotations, stored_s = [], [], 0.0
    for block in blocks:
        first_s, surplus = _time_s(block.first_row, layout), _surplus_rows(block, fs, layout)
        if len(blocks) > 1 and surplus > 2 + _SAME_LENGTH * block.rows:
            options.warn(
                f"the rows of block {found.index(block)} and their times differ by "
                f"{surplus / fs:.3f} s. To follow the times, read it alone with --set "
                "ecg.recording=."
            )
        for name, row, line in block.comments:
            is_timed = len(blocks) == 1 and math.isfinite(at_s := _time_s(line, layout) - first_s)
            annotations.append(
                Annotation(name, round(at_s if is_timed else stored_s + row / fs, 6))
            )
        date = read_preamble([block.header.get("ExcelDateTime", "")], "utf-8").start_time
        starts.append(Block(stored_s, date.replace(tzinfo=UTC).timestamp() if date else first_s))
        stored_s += block.rows / fs
    recording = replace(
        recording, duration_s=recording.duration_s or stored_s, annotations=annotations
    )
    return with_pauses(recording, starts, options.warn)


def _surplus_rows(block: TextBlock, fs: float, layout: Layout) -> float:
    """How many more or fewer rows the block has than its first and last time show."""
    span_s = _time_s(block.last_row, layout) - _time_s(block.first_row, layout)
    return abs(span_s * fs + 1 - block.rows)


def _time_s(row: str, layout: Layout) -> float:
    """NaN if the export has no column of times."""
    column, cells = layout.columns[0], layout.dialect.split(layout.dialect.normalised(row))
    if column.name != "time" or len(cells) <= column.index:
        return math.nan
    return float(read_cells([cells[column.index]], column.notation)[0])


def matlab_recording(content: dict[str, Any], options: ReadOptions) -> Recording:
    """All channels and blocks lie in one vector, with tables of where each is."""
    try:
        return _matlab_recording(content, options)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError("this LabChart export is damaged. Export it again.") from error


def _matlab_recording(content: dict[str, Any], options: ReadOptions) -> Recording:
    count, wanted = content["datastart"].shape[1], options.settings.get("recording")
    if (wanted or 0) >= count:
        raise InputError(f"there is no recording {wanted}: the blocks run from 0 to {count - 1}.")
    days = (
        np.ravel(content.get("blocktimes", [np.nan] * count)) - _MATLAB_DAYS_AT_SPREADSHEET_ORIGIN
    )
    groups, starts, stored_s = [], {}, 0.0
    for block in range(count) if wanted is None else [wanted]:
        pieces = (_piece(content, (i, block), stored_s) for i in range(len(content["titles"])))
        if group := [each for each in pieces if len(each.digital)]:
            groups.append(group)
            starts[block] = Block(stored_s, float(days[block]) * DAY_S)
            stored_s += max(len(each.digital) / (each.channel.fs or 0) for each in group)
    channels = {each.channel for each in itertools.chain(*groups)}
    if len(groups) > 1 and len(channels) > len({each.name for each in channels}):
        raise InputError(
            "the blocks differ in a channel's rate or unit. Read one block at a time, with --set "
            f"ecg.recording=N, from 0 to {count - 1}."
        )
    # A comment's row holds its channel, block, tick, kind and the number of its text.
    annotations = [
        Annotation(
            str(content["comtext"][int(text) - 1]).strip(),
            starts[block - 1].stored_s + float(tick / content["tickrate"].flat[int(block) - 1]),
        )
        for _, block, tick, _, text in np.reshape(content.get("com", []), (-1, 5)).tolist()
        if block - 1 in starts
    ]
    start_time = from_spreadsheet_days(float(days[min(starts, default=0)]))
    recording = replace(held_recording(groups, start_time, Subject()), annotations=annotations)
    return with_pauses(recording, list(starts.values()), options.warn)


def _piece(content: dict[str, Any], place: tuple[int, int], start_s: float) -> Piece:
    start, end = (int(content[key][place]) for key in ("datastart", "dataend"))
    unit_number = int(content["unittextmap"][place]) if "unittextmap" in content else 0
    unit = plain_unit(str(content["unittext"][unit_number - 1])) if unit_number > 0 else "unknown"
    name, fs = plain_name(str(content["titles"][place[0]])), float(content["samplerate"][place])
    digital = content["data"].ravel()[max(start - 1, 0) : max(end, 0)]
    piece = Piece(ChannelInfo(name, fs, unit), digital, start_s=start_s)
    if "scaleunits" not in content:
        return piece
    gain = float(content["scaleunits"][place])  # Only an export in 16 bits has these.
    return replace(piece, gain=gain, baseline=float(content["scaleoffset"][place]) * gain)
