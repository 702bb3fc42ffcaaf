"""A table's columns as signals with a rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowecg import ChannelInfo, InputError, ReadOptions

from ..names import VOLTAGES, SignalKind, folded, known_unit, signal_kind
from .layout import Column, Layout
from .timing import Timing, agreed_rate, find_timing, signal_columns

_LEAST_ECG_RATE_HZ = 20.0
_FLAG_LEVELS = 3


@dataclass(frozen=True)
class SignalTable:
    layout: Layout
    columns: list[Column]
    channels: list[ChannelInfo]
    timing: Timing | None
    details: dict[str, Any]


def signal_table(layout: Layout, options: ReadOptions) -> SignalTable:
    columns = signal_columns(layout)
    if not columns:
        raise InputError("the table has times but no column of samples. Export it again.")
    timing = find_timing(layout, options.warn)
    fs, details = agreed_rate(layout.preamble.rates, timing, options)
    details |= layout.details
    if layout.packets:
        details["packets"] = True
    given = options.settings
    is_left_to_us = given.get("channel", "auto") in ("auto", "all") and not given.get("fs")
    if is_left_to_us and fs and fs < _LEAST_ECG_RATE_HZ:
        raise InputError(
            f"the table has {fs:.3g} rows a second, too few for an ECG. It needs a row per "
            "sample; if its times are wrong, give --fs."
        )
    channels = [_channel(each, fs, layout, len(columns)) for each in columns]
    return SignalTable(layout, columns, channels, timing, details)


def _channel(column: Column, fs: float | None, layout: Layout, count: int) -> ChannelInfo:
    values = column.head[np.isfinite(column.head)]
    unit = layout.preamble.unit if column.unit == "unknown" else column.unit
    if unit == "unknown":
        unit = _unit_in_rows(column, layout, count)
    if unit == "unknown" and values.any() and not np.modf(values)[0].any():
        unit = "counts"
    is_flag = len(np.unique(values)) <= _FLAG_LEVELS < len(values) // 2
    is_sparse = 2 * len(values) < len(column.head)
    is_unnamed = column.is_ecg is None and signal_kind(column.name, unit) == SignalKind.UNKNOWN
    is_ecg = False if is_unnamed and count > 1 and (is_flag or is_sparse) else column.is_ecg
    return ChannelInfo(column.name, fs, unit, is_ecg)


def _unit_in_rows(column: Column, layout: Layout, count: int) -> str:
    """From a column of units, which belongs to the only signal or else to the one before it."""
    for index in range(layout.width) if count == 1 else [column.index + 1]:
        if folded(layout.name_of(index)).endswith(("unit", "units")):
            units = {known_unit(row[index]) for row in layout.head if index < len(row)} - {None}
            if len(units) > 1:
                raise InputError("the unit changes from row to row. Convert the values to one.")
            if units and (unit := units.pop()) in VOLTAGES:
                return unit
    return "unknown"
