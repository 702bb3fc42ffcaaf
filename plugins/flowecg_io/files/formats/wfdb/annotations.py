"""WFDB annotation files, in the MIT format of annot(5)."""

import contextlib
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from flowecg import Column, Indices, InputError, ReadOptions

from ...beats.series import CLASS_OF_SYMBOL, BeatSeries, series_at
from ...limits import MAX_ANNOTATION_BYTES
from .. import Edf
from .exact import EXACT_SUFFIX, exact_rows
from .header import read_header

# A word holds a type in its high 6 bits and a time step in its low 10.
_STEP_BITS = 10
_STEP_MASK = (1 << _STEP_BITS) - 1
_SYMBOL_OF_TYPE = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_LABEL_OF_TYPE = np.array([CLASS_OF_SYMBOL.get(each, "") for each in _SYMBOL_OF_TYPE.ljust(64)])
_LAST_TYPE, _SKIP, _AUX = 49, 59, 63
_FLUTTER = [_SYMBOL_OF_TYPE.index(symbol) for symbol in "[!"]
_RESOLUTION = re.compile(rb"## time resolution: ?(\d{1,9}(?:\.\d{0,20})?)")
_OPENING_BYTES = 512
_INSIDE = 1e-6


@dataclass(frozen=True)
class _Annotations:
    samples: Indices
    types: Column
    is_whole: bool
    """Whether the file ends with its end mark, and has only known types before it."""


def is_annotations(path: Path, head: bytes) -> bool:
    """The format has no signature, so the whole file must parse."""
    size = path.stat().st_size
    if size % 2 or not 4 <= size <= MAX_ANNOTATION_BYTES:
        return False
    with path.open("rb") as file:
        file.seek(size - 2)
        if file.read() != b"\0\0":
            return False
    from ...text.lines import is_text

    # Loggers pad text with zeros, and any text parses as annotations.
    text = head.rstrip(b"\0")
    if text.count(b"\n") > len(text) / 100 and is_text(head):
        return False
    found = _parse(path.read_bytes())
    return found.is_whole and len(found.samples) > 0


def holds_beats(path: Path) -> bool:
    if path.stat().st_size > MAX_ANNOTATION_BYTES:
        return False
    found = _parse(path.read_bytes())
    return found.is_whole and bool((_LABEL_OF_TYPE[found.types] != "").any())


def read_beats(path: Path, options: ReadOptions) -> BeatSeries:
    content = _content(path)
    found = _parse(content)
    if not found.is_whole:
        raise InputError(f"{path.name} is cut off, or holds no WFDB annotations. Copy it again.")
    record_fs, start_time = _record_facts(path)
    stated = _RESOLUTION.search(content, 0, _OPENING_BYTES)
    fs = (float(stated[1]) if stated else None) or record_fs or options.settings.get("fs")
    if not fs:
        raise InputError(
            f"{path.name} states no sampling rate. Put its header beside it, or give --fs."
        )
    labels = _LABEL_OF_TYPE[found.types]
    is_beat = labels != ""
    details = {"format": "WFDB annotations", "annotator": path.suffix[1:], "fs": fs}
    if recorded := _as_recorded(path, found.samples[is_beat], labels[is_beat], fs):
        return replace(recorded, start_time=start_time, details=details)
    series = series_at(found.samples[is_beat] * 1000 / fs, labels[is_beat], options.warn)
    # Ventricular flutter has no beat marks, so the time across it is no RR interval.
    after = np.searchsorted(
        series.times_ms, found.samples[np.isin(found.types, _FLUTTER)] * 1000 / fs
    )
    series.rr_ms[after[after < len(series.rr_ms)]] = np.nan
    return replace(series, fs=fs, start_time=start_time, details=details)


def _as_recorded(path: Path, samples: Indices, labels: Column, fs: float) -> BeatSeries | None:
    """The beats of a live source, with its gaps and unrounded intervals, if `path` holds those."""
    header_path = path.with_suffix(".hea")
    if not (len(samples) and path.with_suffix(EXACT_SUFFIX).is_file() and header_path.is_file()):
        return None
    header = read_header(header_path)
    times_s, rr_ms = exact_rows(header_path, 2, count=len(samples)).T
    if not header.note or header.signals or len(rr_ms) < len(samples):
        return None
    if not (np.abs(times_s * fs - samples) <= 1).all():
        return None
    # A time halfway between two samples must round to the one that the source gave.
    edges_ms = (samples + np.array([[-0.5], [0.5]]) * (1 - _INSIDE)) * 1000 / fs
    times_ms = times_s * 1000
    has_moved = np.floor(times_ms * (fs / 1000) + 0.5) != samples
    times_ms = np.where(has_moved, np.clip(times_ms, *edges_ms), times_ms)
    given = labels if header.note.has_labels else None
    return BeatSeries(times_ms, rr_ms.copy(), given, fs, annotations=header.note.markers)


def _content(path: Path) -> bytes:
    if path.stat().st_size > MAX_ANNOTATION_BYTES:
        raise InputError(f"an annotation file may have {MAX_ANNOTATION_BYTES:,} bytes. Split it.")
    return path.read_bytes()


def _parse(content: bytes) -> _Annotations:
    words = np.frombuffer(content, "<u2", len(content) // 2).astype(np.int64)
    types = words >> _STEP_BITS
    steps = np.where(types < _SKIP, words & _STEP_MASK, 0)
    is_mark = types < _SKIP
    end, resume = None, 0
    # A long step and a text are followed by words of data, which may look like anything.
    for place in np.flatnonzero((types == _SKIP) | (types == _AUX) | (words == 0)).tolist():
        if place < resume:
            continue
        if words[place] == 0:
            end = place
            break
        length = 2 if types[place] == _SKIP else (int(words[place] & 0xFF) + 1) // 2
        resume = place + 1 + length
        if types[place] == _SKIP and resume <= len(words):
            steps[place] = (words[place + 1] << 16 | words[place + 2]).astype(np.int32)
        steps[place + 1 : resume], is_mark[place + 1 : resume] = 0, False
    samples, types = np.cumsum(steps[:end])[is_mark[:end]], types[:end][is_mark[:end]]
    is_whole = end is not None and not words[end:].any() and not (types > _LAST_TYPE).any()
    return _Annotations(samples, types, is_whole)


def _record_facts(path: Path) -> tuple[float | None, datetime | None]:
    """The rate and start of the record that the annotations belong to."""
    record = path.with_suffix("")
    with contextlib.suppress(InputError, OSError):
        if (header_path := path.with_suffix(".hea")).is_file():
            header = read_header(header_path)
            return header.fs, header.start_time
        if record.suffix.lower() in Edf.suffixes:
            edf = Edf().open(record, ReadOptions(lambda _: None))
            rates = {each.fs for each in edf.channels}
            return rates.pop() if len(rates) == 1 else None, edf.start_time
    return None, None
