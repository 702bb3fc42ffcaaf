"""BIOPAC AcqKnowledge files, through bioread."""

import contextlib
import functools
import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import (
    Annotation,
    ChannelInfo,
    FlowecgError,
    InputError,
    ReadOptions,
    Recording,
    Samples,
    import_extra,
)

from ..blocks import Block, with_pauses
from ..limits import MAX_HELD_BYTES, check_size, check_unpacked, cut_off
from ..names import plain_name, plain_unit

_MOST_DIVIDED = 1 << 16
_NEW_SEGMENT = "apnd"


def open_recording(path: Path, options: ReadOptions) -> Recording:
    with _opened(path) as reader:
        stored, fs = reader.datafile.channels, reader.samples_per_second
        claimed, size = sum(each.data_length for each in stored), path.stat().st_size
        dividers = [each.frequency_divider for each in stored]
        if min(dividers) < 1 or math.lcm(*dividers) > _MOST_DIVIDED:
            raise ValueError("impossible rates")
        if reader.is_compressed:
            check_unpacked(claimed, size)
        elif not 0 <= claimed <= size - reader.data_start_offset:
            raise cut_off(path.name, size - reader.data_start_offset, claimed, "bytes")
        channels = [
            ChannelInfo(
                plain_name(each.name) or str(i), each.samples_per_second, plain_unit(each.units)
            )
            for i, each in enumerate(stored)
        ]
        markers = reader.event_markers or []
        duration_s = max(each.point_count / each.samples_per_second for each in stored)
    # A marker in data that was cut from the start has a negative index, stored as unsigned.
    placed = [(((each.sample_index + 2**31) % 2**32 - 2**31) / fs, each) for each in markers]
    placed = sorted((each for each in placed if each[0] <= duration_s), key=lambda each: each[0])
    segments = {
        at_s: each.date_created_utc for at_s, each in placed if each.type_code == _NEW_SEGMENT
    }
    first_s = max((at_s for at_s in segments if at_s <= 0), default=0.0)
    start_time = segments.get(first_s) and segments[first_s] - timedelta(seconds=first_s)
    starts = {0.0: start_time} | {at: date for at, date in segments.items() if 0 < at < duration_s}
    recording = Recording(
        channels,
        functools.partial(_read, path),
        duration_s,
        start_time=start_time,
        annotations=[
            Annotation(each.text or each.type, at_s)
            for at_s, each in placed
            if at_s >= 0 and (each.text or each.type_code)
        ],
    )
    blocks = [Block(at_s, date and date.timestamp()) for at_s, date in starts.items()]
    return with_pauses(recording, blocks, options.warn)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    reader = import_extra("bioread.reader", "acqknowledge").Reader
    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It logs to the terminal by itself.
    try:
        with path.open("rb") as file:
            yield reader.read_headers(file)
    except FlowecgError:
        raise
    except Exception as error:  # bioread raises many types.
        raise InputError(
            f"the AcqKnowledge file is cut off or damaged ({type(error).__name__}). Save it again."
        ) from error


def _read(path: Path, indices: Sequence[int], block_samples: int) -> Iterator[Samples]:
    with _opened(path) as reader:
        channels = [reader.datafile.channels[index] for index in indices]
        gains, offsets = np.array([(each.raw_scale_factor, each.raw_offset) for each in channels]).T
        for columns in _columns(reader, indices, block_samples):
            block = np.full((max(map(len, columns)), len(columns)), np.nan)
            for place, column in enumerate(columns):
                block[: len(column), place] = column
            yield block * gains + offsets


def _columns(
    reader: Any, indices: Sequence[int], block_samples: int
) -> Iterator[list[NDArray[Any]]]:
    if not reader.is_compressed:
        for buffers in reader.stream(list(indices)):
            yield [buffers[index].buffer for index in indices]
        return
    whole = [_unpacked(reader, index) for index in indices]
    for start in range(0, max(map(len, whole)), block_samples):
        yield [values[start : start + block_samples] for values in whole]


def _unpacked(reader: Any, index: int) -> NDArray[Any]:
    """bioread would unpack a channel whatever its size."""
    channel, place = (
        reader.datafile.channels[index],
        reader.datafile.channel_compression_headers[index],
    )
    check_size("a compressed channel", channel.data_length, MAX_HELD_BYTES)
    reader.acq_file.seek(place.compressed_data_offset)
    packed = reader.acq_file.read(place.compressed_data_len)
    raw = zlib.decompressobj().decompress(packed, max(channel.data_length, 1))
    return np.frombuffer(raw, channel.dtype, channel.point_count)
