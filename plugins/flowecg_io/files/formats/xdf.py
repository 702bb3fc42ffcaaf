"""XDF, as LabRecorder writes it: signals, RR intervals and markers on the recorder's clock."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

import numpy as np

from flowecg import (
    Annotation,
    ChannelInfo,
    InputError,
    ReadOptions,
    Recording,
    Samples,
    pick_channels,
)

from ..limits import MAX_GAP_S, check_annotation_count, check_signal_count
from ..names import SignalKind, is_interval_name, plain_name, plain_unit, signal_kind
from ..streams import Streams
from ..text.stamps import to_datetime
from ..text.timing import Timing, agreed_rate, timed_blocks, timing_of_values
from .safe_xml import text_of
from .xdf_streams import Stream, survey

if TYPE_CHECKING:
    from ..beats.series import BeatSeries

_IDENTITY = ("name", "type", "source_id", "channel_format", "nominal_srate")
_MARKERS = re.compile("marker|trig|event|stim", re.IGNORECASE)
_LONGEST_LEAD_S = 600.0


@dataclass(frozen=True)
class _Sender:
    """A stream, with those that continue it after each reconnection."""

    parts: list[Stream]
    channels: list[ChannelInfo]

    @property
    def count(self) -> int:
        return sum(each.count for each in self.parts)

    def rows(self, columns: Sequence[int]) -> Iterator[Samples]:
        return itertools.chain.from_iterable(each.rows(columns) for each in self.parts)

    def times(self) -> Iterator[Samples]:
        return (rows[:, 0] for rows in self.rows([]))


@dataclass(frozen=True)
class _File:
    header: Element
    streams: list[Stream]
    senders: list[_Sender]

    def start_time(self, sender: _Sender, origin_s: float) -> datetime | None:
        """The header dates the start of recording, which is when the first stream begins."""
        began, end_s = to_datetime(text_of(self.header, "datetime")), sender.parts[-1].span_s[1]
        # A stream that never comes near this one is on a clock of its own.
        firsts_s = [
            each.span_s[0]
            for each in self.streams
            if 0 < each.span_s[0] < end_s and each.span_s[1] > origin_s - _LONGEST_LEAD_S
        ]
        delay_s = origin_s - min([origin_s, *firsts_s])
        return began and began + timedelta(seconds=round(delay_s, 3) if delay_s < MAX_GAP_S else 0)

    def markers(self) -> list[tuple[float, str]]:
        found = [marker for each in self.streams for marker in each.timed_texts()]
        for sender in self.senders:
            stream = sender.parts[0]
            is_marked = _MARKERS.search(f"{stream.says('type')} {stream.says('name')}")
            if is_marked and not stream.fs and not _interval_columns(sender):
                check_annotation_count(len(found) + sender.count)
                for rows in sender.rows(range(stream.width)):
                    found += [(t, " ".join(f"{x:.15g}" for x in row)) for t, *row in rows.tolist()]
        return sorted((each for each in found if math.isfinite(each[0])), key=lambda each: each[0])


def open_recording(path: Path, options: ReadOptions) -> Recording:
    file = _open(path, options)
    channels = [each for sender in file.senders for each in sender.channels]
    if not any(each.count for each in file.senders):
        raise InputError("no stream of this XDF file holds numbers. Record the ECG stream too.")
    check_signal_count(len(channels))
    may_be_ecg = any(
        each.is_ecg or (each.fs and signal_kind(each.name, each.unit)) for each in channels
    )
    is_left_to_us = options.settings.get("channel", "auto") in ("auto", "all")
    if is_left_to_us and not may_be_ecg and any(map(_interval_columns, file.senders)):
        raise InputError("this file holds RR intervals, not an ECG. Use the pipeline `rr`.")
    return Streams.of(
        [
            (each.channels, functools.partial(_recording, file, each, options))
            for each in file.senders
        ]
    )


def read_beats(path: Path, options: ReadOptions) -> "BeatSeries | None":
    """None if no stream holds intervals."""
    from ..beats.intervals import stamped_intervals
    from ..beats.series import check_count

    file, wanted = _open(path, options), options.settings.get("channel", "auto")
    everything = [(each, column) for each in file.senders for column in range(len(each.channels))]
    found = [(each, column) for each in file.senders for column in _interval_columns(each)]
    if wanted != "auto":
        names = [each.channels[column].name for each, column in everything]
        found = [everything[pick_channels(names, wanted)[0]]]
    if not (found := [(each, column) for each, column in found if each.count]):
        return None
    (sender, column), names = found[0], [each.channels[column].name for each, column in found]
    if len(found) > 1:
        options.warn(
            f"{names[0]!r} is read, and not {', '.join(names[1:]):.200}. Choose another with "
            "--channel."
        )
    check_count(sender.count)
    stamps_s, values = np.concatenate(list(sender.rows([column]))).T
    series, origin_s = stamped_intervals(
        values, sender.channels[column].unit, stamps_s, file.markers(), options
    )
    details = {"format": "XDF", "column": names[0], **series.details}
    return replace(series, start_time=file.start_time(sender, origin_s), details=details)


def _open(path: Path, options: ReadOptions) -> _File:
    header, streams = survey(path, options)
    numeric = [each for each in streams if each.kind]
    senders: list[_Sender] = []
    for stream in sorted(numeric, key=lambda each: np.nan_to_num(each.span_s[0], nan=np.inf)):
        if earlier := next((each for each in senders if _continues(stream, each)), None):
            earlier.parts.extend([stream] * bool(stream.count))
        else:
            senders.append(_Sender([stream], _channels(stream)))
    senders.sort(key=lambda each: min(map(numeric.index, each.parts)))
    taken: set[str] = set()
    for number, sender in enumerate(senders, start=1):  # Each channel needs a name of its own.
        title = plain_name(sender.parts[0].says("name"))
        for index, each in enumerate(sender.channels):
            names = (each.name, f"{title} {each.name}", f"{each.name} ({number})")
            name = next(n for n in names if n not in taken and n != f"{title} {title}")
            is_named = each.is_ecg or signal_kind(each.name, each.unit) == SignalKind.ECG
            is_ecg = (is_named or None) if sender.count and (each.fs or is_named) else False
            sender.channels[index] = replace(each, name=name, is_ecg=is_ecg)
        taken |= {each.name for each in sender.channels}
    return _File(header, streams, senders)


def _continues(stream: Stream, sender: _Sender) -> bool:
    last = sender.parts[-1]
    is_alike = all(stream.says(tag) == last.says(tag) for tag in _IDENTITY)
    is_later = not stream.count or stream.span_s[0] > last.span_s[1]
    return is_alike and is_later and _channels(stream) == sender.channels


def _channels(stream: Stream) -> list[ChannelInfo]:
    title = plain_name(stream.says("name"))
    of_ecg = signal_kind(stream.says("type"), "") == SignalKind.ECG
    entries = stream.header.findall("desc/channels/channel") + [Element("channel")] * stream.width
    channels = []
    for index, entry in enumerate(entries[: stream.width]):
        name = plain_name(text_of(entry, "label")) or title + f" {index}" * (stream.width > 1)
        unit = plain_unit(text_of(entry, "unit"))
        is_ecg = signal_kind(text_of(entry, "type"), "") == SignalKind.ECG or (
            of_ecg and signal_kind(name, unit) != SignalKind.OTHER
        )
        is_ecg = is_ecg and not is_interval_name(name)
        channels.append(ChannelInfo(name, stream.fs or None, unit, is_ecg or None))
    return channels


def _interval_columns(sender: _Sender) -> list[int]:
    stream, channels = sender.parts[0], sender.channels
    named = [column for column, each in enumerate(channels) if is_interval_name(each.name)]
    is_named = any(is_interval_name(stream.says(tag)) for tag in ("name", "type"))
    return named or [0] * (is_named and stream.width == 1)


def _recording(file: _File, sender: _Sender, options: ReadOptions) -> Recording:
    nominal = sender.parts[0].fs
    timing = timing_of_values("time [s]", sender.times, sender.count, options)
    stated = [nominal] if nominal else []
    if timing and timing.fs and nominal and not timing.clock_at(nominal):
        stated = []
        options.warn(
            f"a stream states {nominal:g} Hz, but its timestamps give {timing.fs:g} Hz. The "
            "timestamps are believed; give --fs to decide."
        )
    fs, facts = agreed_rate(stated, timing, options)
    details: dict[str, Any] = {key: facts[key] for key in facts if key != "time_column"}
    origin_s = float(next(sender.times(), [math.nan])[0])
    if timing and fs and (clock := timing.clock_at(fs)):
        origin_s += timing.scatter(clock).first / fs
    markers = file.markers() if math.isfinite(origin_s) else []
    return Recording(
        [replace(each, fs=fs) for each in sender.channels],
        functools.partial(_read, sender, timing, fs, options),
        details=details | ({"reconnections": len(sender.parts) - 1} if sender.parts[1:] else {}),
        start_time=file.start_time(sender, origin_s),
        annotations=[Annotation(name, round(time_s - origin_s, 6)) for time_s, name in markers],
    )


def _read(
    sender: _Sender,
    timing: Timing | None,
    fs: float | None,
    options: ReadOptions,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    return timed_blocks(sender.rows(indices), timing, fs, (block_samples, len(indices)), options)
