"""The streams of an XDF file, a chunk at a time. pyxdf would load them whole."""

import contextlib
import io
import math
import re
import struct
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element

import numpy as np

from flowecg import InputError, ReadOptions, Samples

from ..limits import (
    MAX_HEADER_BYTES,
    MAX_RECORD_BYTES,
    check_annotation_count,
    check_signal_count,
    check_size,
)
from ..names import MAX_NAME_CHARS
from .safe_xml import number, parse_xml, text_of
from .xdf_clock import Period, RecorderClock, periods_of

_MAGIC_BYTES = 4
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 1, 2, 3, 4, 6
_TYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1"} | {
    f"int{bits}": f"<i{bits // 8}" for bits in (16, 32, 64)
}
_LENGTHS = {1: struct.Struct("<B"), 4: struct.Struct("<I"), 8: struct.Struct("<Q")}
_STAMP_BYTES = 8
_BATCH_BYTES = 1 << 19


@dataclass(eq=False)
class Stream:
    path: Path
    id: bytes
    header: Element
    width: int
    fs: float
    """The nominal rate; 0 if it is irregular."""
    kind: str | None
    """NumPy's name for the type of its values; None for text."""
    count: int = 0
    stated_count: float = math.inf
    first_stamp_s: float = math.nan
    last_chunk_s: float = math.nan
    offsets: "array[float]" = field(default_factory=lambda: array("d"))
    texts: list[tuple[float, str]] = field(default_factory=list)

    def says(self, tag: str) -> str:
        return text_of(self.header, tag)

    @cached_property
    def periods(self) -> list[Period]:
        return periods_of(self.offsets)

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """When its first and its last chunk begin, on the recorder's clock."""
        ends = RecorderClock(self.periods)(np.array([self.first_stamp_s, self.last_chunk_s]))
        return float(ends[0]), float(ends[1])

    def timed_texts(self) -> list[tuple[float, str]]:
        times_s = RecorderClock(self.periods)(np.array([time_s for time_s, _ in self.texts]))
        return list(zip(times_s.tolist(), (text for _, text in self.texts), strict=True))

    def rows(self, columns: Sequence[int]) -> Iterator[Samples]:
        """Blocks of a time on the recorder's clock, and the values in these columns."""
        clock, last_s, period = RecorderClock(self.periods), 0.0, self.periods[-1]
        # A sender that closes can leave a last sample and a last offset with absurd times.
        ends_badly = len(self.periods) > 1 and period.first_s == period.last_s
        left = int(min(self.count, self.stated_count if ends_badly else math.inf))
        with _as_input_error():
            for content, starts in self._batches():
                rows = _decoded(content, starts[:left], np.dtype(self.kind), columns)
                if not len(rows):
                    return
                # A sample without a timestamp follows at the nominal rate.
                times = np.insert(rows[:, 0], 0, last_s)
                places = np.arange(len(times))
                stamped = np.maximum.accumulate(np.where(np.isnan(times), 0, places))
                times = (times[stamped] + (places - stamped) / (self.fs or np.inf))[1:]
                rows[:, 0], last_s, left = clock(times), times[-1], left - len(rows)
                yield rows

    def _batches(self) -> Iterator[tuple[bytes, "array[int]"]]:
        """The bytes of several chunks, and where in them each sample starts."""
        size = 1 + np.dtype(self.kind).itemsize * self.width
        content, starts = bytearray(), array("q")
        with self.path.open("rb") as file:
            for tag, stream_id, chunk_bytes in _chunks(file):
                if tag != _SAMPLES or stream_id != self.id:
                    continue
                end, count, start = file.tell() + chunk_bytes, _length(file), len(content)
                content += file.read(max(end - file.tell(), 0))
                if start + count * (size + _STAMP_BYTES) == len(content):
                    starts.extend(range(start, len(content), size + _STAMP_BYTES))
                else:
                    for _ in range(count):  # Its first byte is the length of its timestamp.
                        starts.append(start)
                        start += size + content[start]
                if len(content) >= _BATCH_BYTES:
                    yield from _in_parts(bytes(content), starts)
                    content, starts = bytearray(), array("q")
        yield from _in_parts(bytes(content), starts)


def _in_parts(content: bytes, starts: "array[int]") -> Iterator[tuple[bytes, "array[int]"]]:
    for first in range(0, len(starts), _BATCH_BYTES):
        yield content, starts[first : first + _BATCH_BYTES]


def _decoded(
    content: bytes, places: "array[int]", kind: np.dtype[np.generic], columns: Sequence[int]
) -> Samples:
    def at_every_byte(dtype: np.dtype[np.generic]) -> Samples:
        return np.ndarray(max(len(content) - dtype.itemsize + 1, 0), dtype, content, strides=(1,))

    starts = np.frombuffer(places, np.int64)
    has_stamp = np.frombuffer(content, np.uint8)[starts] > 0
    rows = np.full((len(starts), 1 + len(columns)), np.nan)
    rows[has_stamp, 0] = at_every_byte(np.dtype("<f8"))[starts[has_stamp] + 1]
    firsts = starts + 1 + has_stamp * _STAMP_BYTES
    rows[:, 1:] = at_every_byte(kind)[firsts[:, None] + np.array(columns, int) * kind.itemsize]
    return rows


def survey(path: Path, options: ReadOptions) -> tuple[Element, list[Stream]]:
    """The file's header, and its streams with their clock offsets and their text."""
    file_header, reached, notes = Element("info"), _MAGIC_BYTES, 0
    streams: dict[bytes, Stream] = {}
    with path.open("rb") as file, _as_input_error():
        for tag, stream_id, size in _chunks(file):
            reached, stream = file.tell() + size, streams.get(stream_id)
            if tag in (_FILE_HEADER, _STREAM_HEADER):
                check_size("a header of an XDF file", size, MAX_HEADER_BYTES)
                header = parse_xml([file.read(size).decode(errors="replace")])
                if tag == _FILE_HEADER:
                    file_header = header
                else:
                    streams[stream_id] = _stream(path, stream_id, header)
                    check_signal_count(len(streams))
            elif stream and tag == _CLOCK_OFFSET:
                stream.offsets.extend(struct.unpack("<dd", file.read(16)))
            elif stream and tag == _FOOTER:
                stated = re.search(rb"<sample_count>(\d{1,15})<", file.read(min(size, 4096)))
                stream.stated_count = int(stated[1]) if stated else math.inf
            elif stream and tag == _SAMPLES and (count := _length(file)):
                is_markers = not stream.fs or "marker" in stream.says("type").casefold()
                if not stream.kind and is_markers:
                    check_annotation_count(notes := notes + count)
                _note_samples(stream, file, count, is_markers)
    if reached < path.stat().st_size:
        options.warn(
            f"the file is cut off or damaged after byte {reached:,}; it is read up to there."
        )
    return file_header, list(streams.values())


def _stream(path: Path, stream_id: bytes, header: Element) -> Stream:
    check_signal_count(width := int(number(text_of(header, "channel_count"), "channel_count")))
    fs = max(number(text_of(header, "nominal_srate") or "0", "nominal_srate"), 0.0)
    return Stream(path, stream_id, header, width, fs, _TYPES.get(text_of(header, "channel_format")))


def _note_samples(stream: Stream, file: IO[bytes], count: int, is_markers: bool) -> None:
    has_texts = is_markers and not stream.kind
    for _ in range(count if has_texts else 1):
        if file.read(1)[0]:
            stream.last_chunk_s = struct.unpack("<d", file.read(_STAMP_BYTES))[0]
        elif stream.fs and has_texts:
            stream.last_chunk_s += 1 / stream.fs
        if math.isnan(stream.first_stamp_s):
            stream.first_stamp_s = stream.last_chunk_s
        if has_texts:
            texts = [file.read(min(_length(file), MAX_RECORD_BYTES)) for _ in range(stream.width)]
            text = b" ".join(texts).decode(errors="replace").strip()[: 2 * MAX_NAME_CHARS]
            stream.texts.append((stream.last_chunk_s, text))
    stream.count += count


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (struct.error, IndexError, KeyError) as error:
        raise InputError("the XDF file is damaged. Copy or record it again.") from error


def _length(file: IO[bytes]) -> int:
    """A number that is preceded by its own length in bytes."""
    size = file.read(1)[0]
    return int(_LENGTHS[size].unpack(file.read(size))[0])


def _chunks(file: IO[bytes]) -> Iterator[tuple[int, bytes, int]]:
    """Each whole chunk's tag, stream and bytes of content, with the file placed at that content."""
    end, start = file.seek(0, io.SEEK_END), _MAGIC_BYTES
    while file.seek(start) < end:
        try:
            size = _length(file)
        except (struct.error, KeyError):
            return
        if size < 2 or (start := file.tell() + size) > end:
            return
        check_size("a chunk of an XDF file", size, MAX_RECORD_BYTES)
        tag = int.from_bytes(file.read(2), "little")
        has_stream = tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER)
        yield tag, file.read(4 * has_stream), max(size - 2 - 4 * has_stream, 0)
