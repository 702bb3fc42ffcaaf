"""EDF, EDF+ and BDF, read a few data records at a time so that memory stays flat."""

import functools
import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from flowecg import Annotation, ChannelInfo, InputError, ReadOptions, Recording, Samples

from ..limits import GapFiller
from ..names import plain_name
from .bids_files import with_events
from .binary import unpack_24
from .edf_annotations import GAP, GAP_NOTE, OF_SIGNAL, PADDING, Bytes, onset_s, read_annotations
from .edf_header import EdfFile, EdfSignal, read_header

_GAP_VALUE, _GAP_VALUE_NOTE = -32768, "-32768 marks a gap"  # As release 0.1.0 wrote gaps.
_BLOCK_BYTES = 1 << 23
_DAY_S = 86400


def open_recording(path: Path, options: ReadOptions) -> Recording:
    edf = read_header(path, options)
    start_time, annotations = edf.start_time, []
    if edf.notes:
        # The header gives whole seconds, and the first record the rest.
        origin_s = onset_s(next(_records(edf, 1))[0, edf.notes[0]]) or 0.0
        batches = _records(edf, max(_BLOCK_BYTES // edf.record_bytes, 1))
        annotations = read_annotations(batches, edf.notes, origin_s)
        if start_time and abs(origin_s) < _DAY_S:
            start_time += timedelta(seconds=origin_s)
    marks = []
    if any(each.filters == GAP_NOTE for each in edf.signals):
        marks = [
            each for each in annotations if each.name.partition(OF_SIGNAL)[0] in (GAP, PADDING)
        ]
        annotations = sorted(set(annotations) - set(marks), key=lambda each: each.start_s)
    duration_s = min(
        (e.start_s for e in marks if e.name == PADDING), default=edf.records * edf.record_s
    )
    channels = [
        ChannelInfo(plain_name(each.label) or str(index), each.samples / edf.record_s, each.unit)
        for index, each in enumerate(edf.signals)
    ]
    recording = Recording(
        channels,
        functools.partial(_read, edf, marks, options),
        None if edf.is_discontinuous else duration_s,
        start_time=start_time,
        annotations=annotations,
        subject=edf.subject,
    )
    return with_events(recording, path, options)


def _read(
    edf: EdfFile,
    marks: Sequence[Annotation],
    options: ReadOptions,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    """`marks` are the gaps and the padding that `sink.signal` has annotated."""
    signals = [edf.signals[index] for index in indices]
    fs, position = signals[0].samples / edf.record_s, 0
    spans = np.rint(
        np.array([(e.start_s, e.end_s or e.start_s) for e in marks]).reshape(-1, 2) * fs
    )
    end = min(
        (span[0] for e, span in zip(marks, spans, strict=True) if e.name == PADDING),
        default=math.inf,
    )
    for block in _blocks(edf, signals, options, block_samples):
        for mark in np.flatnonzero(
            (spans[:, 0] < position + len(block)) & (spans[:, 1] > position)
        ):
            first, last = np.clip(spans[mark] - position, 0, len(block)).astype(int)
            label = marks[int(mark)].name.partition(OF_SIGNAL)[2]
            block[first:last, [label in ("", each.label) for each in signals]] = np.nan
        yield block[: int(np.clip(end - position, 0, len(block)))]
        position += len(block)


def _blocks(
    edf: EdfFile, signals: list[EdfSignal], options: ReadOptions, block_samples: int
) -> Iterator[Samples]:
    samples = signals[0].samples
    step = max(min(block_samples // samples, _BLOCK_BYTES // edf.record_bytes), 1)
    batches = _records(edf, step)
    if not edf.is_discontinuous:
        yield from (_physical(records, signals, edf.sample_bytes) for records in batches)
        return
    fs = samples / edf.record_s
    gaps = GapFiller(fs, len(signals), block_samples)
    origin_s, position = None, 0
    for records in batches:
        block = _physical(records, signals, edf.sample_bytes)
        onsets_s = [_record_time_s(record[edf.notes[0]]) for record in records]
        origin_s = onsets_s[0] if origin_s is None else origin_s
        given = 0
        for row, time_s in zip(range(0, len(block), samples), onsets_s, strict=True):
            missing = round((time_s - origin_s) * fs) - position
            if missing > 0:
                gaps.admit(missing)
                yield block[given:row]
                yield from gaps.blocks(missing)
                given, position = row, position + missing
            elif missing < -1:
                options.warn("data records overlap in time; they are read one after another.")
            position += samples
        yield block[given:]


def _records(edf: EdfFile, step: int) -> Iterator[Bytes]:
    with edf.path.open("rb") as file:
        file.seek(edf.data_offset)
        for start in range(0, edf.records, step):
            raw = file.read(min(step, edf.records - start) * edf.record_bytes)
            yield np.frombuffer(raw, np.uint8).reshape(-1, edf.record_bytes)


def _physical(records: Bytes, signals: list[EdfSignal], sample_bytes: int) -> Samples:
    block = np.empty((len(records) * signals[0].samples, len(signals)))
    for column, signal in enumerate(signals):
        raw = np.ascontiguousarray(records[:, signal.place]).reshape(-1)
        digital = raw.view("<i2") if sample_bytes == 2 else unpack_24(raw)
        block[:, column] = digital * signal.gain + signal.offset
        if signal.filters == _GAP_VALUE_NOTE:
            block[digital == _GAP_VALUE, column] = np.nan
    return block


def _record_time_s(annotations: Bytes) -> float:
    if (time_s := onset_s(annotations)) is None:
        raise InputError("a data record of this EDF+D file has no time. Export it again.")
    return time_s
