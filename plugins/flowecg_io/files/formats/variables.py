"""Which of a file's named arrays is the ECG, and what the arrays around it say about it."""

import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import ChannelInfo, ReadOptions, Recording, Samples, standard_lead

from ..limits import check_signal_count
from ..names import (
    SECONDS_PER_UNIT,
    SignalKind,
    folded,
    is_interval_name,
    is_rate_name,
    is_time_name,
    plain_name,
    plain_unit,
    signal_kind,
    split_unit,
)
from ..text.stamps import to_datetime
from ..text.timing import Timing, agreed_rate, timed_blocks, timing_of_values
from .parts import choose_one

_MOST_FACT_VALUES = 1 << 16
_BLOCK_VALUES = 1 << 21
_LEAST_SHARE = 0.1
_NAMES_OF_NAMES = re.compile(
    r"(?:channel|chan|ch|lead|sig|signal)? ?(?:names?|labels?)|channels|leads|sensor"
)
_NUMBER = re.compile(r"\s*-?\d*\.?\d+(?:e[-+]?\d+)?")
_NAMES_OF_UNITS = re.compile(r"(?:ecg |sig |signal )?units?")


@dataclass(frozen=True)
class Variable:
    path: tuple[str, ...]
    shape: tuple[int, ...]
    is_numeric: bool
    read: Callable[[Any], NDArray[Any]]
    """Takes an index as NumPy does. Text comes as an array of strings."""

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    def rows(self, start: int, stop: int) -> Samples:
        """As (samples, channels). The longest axis is time."""
        axis = self.shape.index(self.length)
        part = self.read((*[slice(None)] * axis, slice(start, stop)))
        return np.moveaxis(part, axis, 0).reshape(-1, self.size // self.length).astype(np.float64)

    def values(self) -> Iterator[Samples]:
        """Its first channel, in blocks."""
        step = _BLOCK_VALUES // 8
        return (self.rows(start, start + step)[:, 0] for start in range(0, self.length, step))


@dataclass(frozen=True)
class _Surroundings:
    """The small variables that may describe a signal: its own first, then those further up."""

    variables: Sequence[Variable]
    signal: Variable

    def near(self, is_wanted: Callable[[str], object]) -> Iterator[Variable]:
        for depth in range(len(self.signal.path), -1, -1):
            for each in self.variables:
                if each.path[:-1] == self.signal.path[:depth] and is_wanted(folded(each.path[-1])):
                    yield each

    def number(self, is_wanted: Callable[[str], object]) -> float | None:
        for each in self.near(is_wanted):
            values = np.unique(each.read(())) if each.size <= _MOST_FACT_VALUES else np.empty(0)
            if len(values) == 1 and (match := _NUMBER.match(str(values[0]))):
                return float(match[0])
        return None

    def texts(self, is_wanted: Callable[[str], object], *counts: int) -> list[str]:
        for each in self.near(is_wanted):
            if not each.is_numeric and each.size in counts:
                return [str(text).strip() for text in np.ravel(each.read(()))]
        return []


def variables_recording(variables: Sequence[Variable], options: ReadOptions) -> Recording:
    signals = _chosen(variables, options)
    around, length = _Surroundings(variables, signals[0]), signals[0].length
    names = [name for each in signals for name in _channel_names(each, variables)]
    check_signal_count(len(names))
    units = around.texts(_NAMES_OF_UNITS.fullmatch, 1, len(names)) or [
        split_unit(signals[0].path[-1])[1]
    ]
    clocks = [*around.near(is_time_name), *around.near("nseq".__eq__)]
    clocks = [each for each in clocks if each.is_numeric and each.size == each.length == length]
    clock = next((each for each in clocks if each not in signals), None)
    timing = None
    if clock:
        timing = timing_of_values(clock.path[-1], clock.values, length, options)
    fs, details = _rate(around, timing, options)
    channels = [
        ChannelInfo(name, fs, plain_unit(units[index % len(units)]))
        for index, name in enumerate(names)
    ]
    gain = around.number(re.compile("conversion|scale factor").fullmatch) or 1.0
    read = functools.partial(_read, signals, gain, clock, timing, fs, options)
    started, date, time = (
        "".join(around.texts(re.compile(name).fullmatch, 1))
        for name in ("(?:session )?start ?time", "date", "time")
    )
    start_time = to_datetime(started) or to_datetime(f"{date} {time}")
    start_time = start_time or (timing.start_time if timing else None)
    details["variable"] = ", ".join(each.name for each in signals)
    return Recording(
        channels, read, length / fs if fs and not timing else None, details, start_time
    )


def _chosen(variables: Sequence[Variable], options: ReadOptions) -> list[Variable]:
    """One variable, or one for each lead."""
    arrays = [each for each in variables if each.is_numeric and each.length > 2 and each.size]
    arrays = [each for each in arrays if sum(size > 1 for size in each.shape) <= 2]
    if wanted := options.settings.get("variable"):
        name = wanted.strip("/").replace("/", ".")
        found = [each for each in arrays if each.name == name]
        found = found or [each for each in arrays if each.name.endswith(f".{name}")]
    else:
        found = _likely(arrays, variables, wants_beats="annotator" in options.settings)
        leads = {standard_lead(each.path[-1]) for each in found}
        is_alike = len({(each.path[:-1], each.size, each.length) for each in found}) == 1
        if is_alike and None not in leads and len(leads) == len(found):
            return found
    labels = {f"{each.name} ({'×'.join(map(str, each.shape))})": each for each in arrays}
    listed = [label for label, each in labels.items() if each in found]
    return [labels[choose_one(listed, "arrays", "variable", wanted, list(labels))]]


def _says_ecg(text: Variable) -> bool:
    is_label = not text.is_numeric and text.size == 1
    is_label = is_label and bool(_NAMES_OF_NAMES.fullmatch(folded(text.path[-1])))
    return is_label and signal_kind(str(np.ravel(text.read(()))[0]), "") == SignalKind.ECG


def _likely(
    arrays: Sequence[Variable], variables: Sequence[Variable], wants_beats: bool
) -> list[Variable]:
    if wants_beats:
        found = [
            e for e in arrays if is_interval_name(e.name) or re.search("(?i)beat|peak|qrs", e.name)
        ]
        return found or list(arrays)
    longest = max((each.length for each in arrays), default=0)
    kinds = {each: signal_kind(each.path[-1], "") for each in arrays}
    arrays = [
        each
        for each in arrays
        if kinds[each] != SignalKind.OTHER and not is_time_name(each.path[-1])
    ]
    # Beside its `raw` signals, OpenSignals keeps digital lines and reduced copies for plotting.
    devices = {each.path[0] for each in arrays if each.path[1:2] == ("raw",) and each.path[2:]}
    is_extra = re.compile(r"[^.]+\.(?:digital|support|events|plugin)\.|.*\.raw\.nSeq").match
    arrays = [each for each in arrays if not (each.path[0] in devices and is_extra(each.name))]
    long = [each for each in arrays if each.length >= _LEAST_SHARE * longest]
    # An HDF5 array may be named by an attribute, as OpenSignals does.
    labelled = {each.path[:-1] for each in variables if _says_ecg(each)}
    named = [each for each in arrays if kinds[each] == SignalKind.ECG or each.path in labelled]
    inside = [each for each in long if signal_kind(each.name, "") == SignalKind.ECG]
    return named or inside or long


def _channel_names(signal: Variable, variables: Sequence[Variable]) -> list[str]:
    check_signal_count(width := signal.size // signal.length)
    around = _Surroundings(variables, signal)
    if width > 1:
        stated = around.texts(_NAMES_OF_NAMES.fullmatch, width)
        return [plain_name(name) for name in stated] or [str(index) for index in range(width)]
    # A lone `name` beside the signal may be a person's, so it must say what the signal is.
    labels = [each for each in around.near(_NAMES_OF_NAMES.fullmatch) if _says_ecg(each)]
    sensors = around.texts("sensor".__eq__, 1)
    others = [each for each in sensors if signal_kind(each, "") == SignalKind.OTHER]
    stated = [str(np.ravel(each.read(()))[0]) for each in labels]
    return [plain_name([*stated, *others, split_unit(signal.path[-1])[0]][0])]


def _rate(
    around: _Surroundings, timing: Timing | None, options: ReadOptions
) -> tuple[float | None, dict[str, Any]]:
    stated = around.number(lambda name: is_rate_name(name) or name == "rate")
    # AcqKnowledge's MATLAB export gives the time between samples.
    step, step_unit = around.number("isi".__eq__), "".join(around.texts("isi units".__eq__, 1))
    if not stated and step and plain_unit(step_unit) in SECONDS_PER_UNIT:
        stated = round(1 / (step * SECONDS_PER_UNIT[plain_unit(step_unit)]), 6)
    return agreed_rate([stated] if stated else [], timing, options)


def _read(
    signals: Sequence[Variable],
    gain: float,
    clock: Variable | None,
    timing: Timing | None,
    fs: float | None,
    options: ReadOptions,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    length = signals[0].length
    step = max(min(block_samples, _BLOCK_VALUES * length // sum(e.size for e in signals)), 1)

    def block(start: int) -> Samples:
        values = np.hstack([each.rows(start, start + step) for each in signals])
        return values.take(indices, axis=1) * gain

    starts = range(0, length, step)
    if not (clock and timing):
        return map(block, starts)
    rows = (np.hstack([clock.rows(start, start + step), block(start)]) for start in starts)
    return timed_blocks(rows, timing, fs, (block_samples, len(indices)), options)
