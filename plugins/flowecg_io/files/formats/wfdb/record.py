"""WFDB records: one segment or many, mixed rates, and signals in .dat or .mat files."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from flowecg import ChannelInfo, InputError, ReadOptions, Recording, Samples

from ...limits import GapFiller, check_signal_count, cut_off
from ...names import SignalKind, signal_kind
from .exact import EXACT_SUFFIX, as_recorded
from .header import ABSENT, Header, SignalSpec, is_header, read_header
from .signals import count_frames, read_signals

_RATE_FOR_LIMITS_HZ = 250.0


def is_record(path: Path, head: bytes) -> bool:
    return is_header(head) or path.suffix.lower() == ".hea" or _header_of(path) != path


def open_recording(path: Path, options: ReadOptions) -> Recording:
    header = read_header(_header_of(path))
    if header.segments:
        return _open_segments(header)
    if not header.signals:
        raise InputError(
            f"{header.path.name} lists no signals. For the beats in its annotations, use the "
            "pipeline `rr`."
        )
    frames = count_frames(header)
    stored = Recording(
        _channels(header.signals, header.fs),
        functools.partial(read_signals, header, frames),
        frames / header.fs if header.fs else None,
        start_time=header.start_time,
        subject=header.subject,
    )
    gains = [spec.gain for spec in header.signals]
    return as_recorded(stored, header.note, header.path, gains) if header.note else stored


def companions(path: Path) -> Sequence[Path]:
    parts = _named_by(path)
    return [*parts, *(each for part in parts for each in _named_by(part))]


def _named_by(path: Path) -> list[Path]:
    with contextlib.suppress(InputError, OSError):
        if path.suffix.lower() == ".hea" and path.is_file():
            header = read_header(path)
            names = [spec.file for spec in header.signals]
            names += [f"{name}.hea" for name, _ in header.segments if name != ABSENT]
            if header.note and path.with_suffix(EXACT_SUFFIX).is_file():
                names.append(path.stem + EXACT_SUFFIX)
            return [path.parent / name for name in dict.fromkeys(names) if name != ABSENT]
    return []


def _header_of(path: Path) -> Path:
    """The header beside `path` that names it as a signal file, or else `path` itself."""
    beside = path.with_suffix(".hea")
    return beside if path in _named_by(beside) else path


def _channels(signals: Sequence[SignalSpec], fs: float | None) -> list[ChannelInfo]:
    kinds = {spec: signal_kind(spec.name, spec.unit) for spec in signals if spec.unit == "mV"}

    def is_ecg(spec: SignalSpec) -> bool | None:
        # PhysioNet's databases have many names for leads, and store them all in mV.
        is_lead = kinds.get(spec) == SignalKind.UNKNOWN and SignalKind.ECG in kinds.values()
        return True if is_lead else None

    return [
        ChannelInfo(spec.name, fs * spec.per_frame if fs else None, spec.unit, is_ecg(spec))
        for spec in signals
    ]


def _open_segments(header: Header) -> Recording:
    named = [name for name, _ in header.segments if name != ABSENT]
    if not named:
        raise InputError(f"every segment of {header.path.name} is empty.")
    layout = _segment_header(header, named[0]).signals
    check_signal_count(len(layout))
    frames = sum(length for _, length in header.segments)
    return Recording(
        _channels(layout, header.fs),
        functools.partial(_read_segments, header, layout),
        frames / header.fs if header.fs else None,
        {"segments": sum(length > 0 for _, length in header.segments)},
        start_time=header.start_time,
        subject=header.subject,
    )


def _segment_header(record: Header, name: str) -> Header:
    path = record.path.parent / f"{name}.hea"
    if not path.is_file():
        raise InputError(f"the segment {path.name} is missing. Put it beside the header.")
    segment = read_header(path)
    if segment.segments or segment.fs not in (None, record.fs):
        raise InputError(f"the segment {path.name} has segments or a rate of its own.")
    return segment


def _read_segments(
    record: Header, layout: list[SignalSpec], indices: Sequence[int], block_samples: int
) -> Iterator[Samples]:
    per_frame = layout[indices[0]].per_frame
    gaps = GapFiller((record.fs or _RATE_FOR_LIMITS_HZ) * per_frame, len(indices), block_samples)
    by_name = record.segments[0][1] == 0  # A layout segment comes first if the signals vary.
    for name, frames in record.segments:
        segment = _segment_header(record, name) if name != ABSENT and frames else None
        places = _places(segment, layout, indices, by_name) if segment else {}
        if segment is None or not places:
            gaps.admit(frames * per_frame)
            yield from gaps.blocks(frames * per_frame)
            continue
        if (held := count_frames(segment)) < frames:
            raise cut_off(segment.path.name, held, frames, "samples")
        for block in read_signals(segment, frames, list(places.values()), block_samples):
            full = np.full((len(block), len(indices)), np.nan)
            full[:, list(places)] = block
            yield full


def _places(
    segment: Header, layout: list[SignalSpec], indices: Sequence[int], by_name: bool
) -> dict[int, int]:
    """For each wanted column that the segment has, the index of its signal there."""
    names = [spec.name for spec in segment.signals]
    places = {}
    for column, index in enumerate(indices):
        wanted = layout[index]
        if wanted.name not in names if by_name else index >= len(names):
            continue
        places[column] = names.index(wanted.name) if by_name else index
        found = segment.signals[places[column]]
        if found.per_frame != wanted.per_frame or wanted.unit not in (found.unit, "unknown"):
            raise InputError(
                f"{wanted.name} changes its rate or unit in {segment.path.name}. "
                "Give that segment as an input of its own."
            )
    return places
