"""An MNE `Raw` as a recording, read in pieces."""

import contextlib
import functools
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from flowecg import Annotation, ChannelInfo, FlowecgError, Indices, InputError, Recording, Samples

from ..blocks import Block
from ..limits import GapFiller, check_annotation_count, check_signal_count
from ..names import SignalKind, plain_name, signal_kind

_VOLT = 107  # FIF's code for the unit.
_BLOCK_VALUES = 1 << 21
# Formats without types give every channel one of these.
_VAGUE_TYPES = ("eeg", "misc", "bio")
_JOINT = re.compile(r"New Segment(?:/.*)?|boundary|EDGE boundary")
_SKIP = "BAD_ACQ_SKIP"


def raw_recording(raw: Any, uncut: Any = None) -> tuple[Recording, list[Block]]:
    """The samples as they are stored, and the blocks that they were recorded in.

    MNE cuts annotations off at the last sample; `uncut` are the file's own, if they matter.
    """
    check_signal_count(len(raw.ch_names))
    fs, kinds = float(raw.info["sfreq"]), raw.get_channel_types()
    channels = [_channel(each, kind, fs) for each, kind in zip(raw.info["chs"], kinds, strict=True)]
    duration_s = float(raw.n_times / fs)
    annotations = _annotations(uncut or raw.annotations, raw.first_time, fs)
    skips = [(e.start_s * fs, e.end_s * fs) for e in annotations if e.name == _SKIP and e.end_s]
    gaps = GapFiller(fs, 1, 1)
    for start, end in skips:
        gaps.admit(end - start)
    read = functools.partial(_read, raw, np.rint(skips).astype(int).reshape(-1, 2))
    markers = [
        each
        for each in annotations
        if not (_JOINT.fullmatch(each.name) or each.name in (_SKIP, "BAD boundary"))
    ]
    if triggers := [index for index, kind in enumerate(kinds) if kind == "stim"]:
        # Elekta's systems add up their single lines in one channel.
        summed = [i for i in triggers if raw.ch_names[i] in ("STI101", "STI 014")]
        markers += _trigger_markers(read((summed or triggers)[:1], _BLOCK_VALUES), fs)
    markers.sort(key=lambda each: each.start_s)
    recording = Recording(channels, read, duration_s, {}, _start_time(raw), markers)
    return recording, _blocks(annotations, fs, duration_s)


def _annotations(notes: Any, first_s: float, fs: float) -> list[Annotation]:
    starts_s, lengths_s = np.round(notes.onset - first_s, 6).tolist(), notes.duration.tolist()
    return [
        # BrainVision gives a mere point the length of one sample.
        Annotation(str(name), at_s, round(at_s + length_s, 6) if length_s > 1.5 / fs else None)
        for name, at_s, length_s in zip(notes.description, starts_s, lengths_s, strict=True)
    ]


def _blocks(annotations: Sequence[Annotation], fs: float, duration_s: float) -> list[Block]:
    blocks = [Block(0.0)]
    for each in annotations:
        stored_s = math.ceil(each.start_s * fs - 0.25) / fs  # EEGLAB's lie between two samples.
        if _JOINT.fullmatch(each.name) and blocks[-1].stored_s < stored_s < duration_s:
            # The duration of EEGLAB's boundary is that of what was removed there.
            end_s = each.end_s if each.name == "boundary" else None
            is_known = end_s and abs(end_s - duration_s) > 1 / fs  # Else MNE has cut it off.
            blocks.append(
                Block(stored_s, pause_s=end_s - each.start_s if end_s and is_known else None)
            )
    return blocks


def _start_time(raw: Any) -> datetime | None:
    if raw.info["meas_date"] is None:
        return None
    start_time: datetime = raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    is_local = re.search(r"(?i)\.(?:eeg|dat|[eb]df)$", str(raw.filenames[0]))
    return start_time.replace(tzinfo=None) if is_local else start_time  # MNE takes all for UTC.


@contextlib.contextmanager
def as_input_error() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about EEG and MEG.
            yield
    except (FlowecgError, MemoryError):
        raise
    except Exception as error:  # MNE raises many types.
        raise InputError(
            f"MNE cannot read the file ({type(error).__name__}: {error!s:.200}). Copy or export "
            "it again."
        ) from error


def _channel(about: dict[str, Any], kind: str, fs: float) -> ChannelInfo:
    name, unit = plain_name(about["ch_name"]), "V" if about["unit"] == _VOLT else "unknown"
    is_vague = kind in _VAGUE_TYPES or signal_kind(name, unit) == SignalKind.ECG
    return ChannelInfo(name, fs, unit, kind == "ecg" or (None if is_vague else False))


def _trigger_markers(blocks: Iterator[Samples], fs: float) -> list[Annotation]:
    """A marker wherever the code changes to one above zero, named by that code."""
    found: list[Annotation] = []
    position, previous = 0, 0.0
    for block in blocks:
        codes = np.rint(np.nan_to_num(block[:, 0]))
        rows = np.flatnonzero((np.diff(codes, prepend=previous) != 0) & (codes > 0))
        check_annotation_count(len(found) + len(rows))
        found += [Annotation(f"{codes[row]:.0f}", (position + row) / fs) for row in rows.tolist()]
        position, previous = position + len(codes), codes[-1]
    return found


def _read(
    raw: Any, skips: Indices, indices: Sequence[int], block_samples: int
) -> Iterator[Samples]:
    step = max(min(block_samples, _BLOCK_VALUES // len(raw.ch_names)), 1)
    for start in range(0, raw.n_times, step):
        with as_input_error():
            values = raw.get_data(list(indices), start, start + step, verbose="error")
        block = np.array(values.T, np.float64, order="C")
        inside = np.clip(skips - start, 0, len(block))
        for first, end in inside[inside[:, 0] < inside[:, 1]]:  # MNE fills them with zeros.
            block[first:end] = np.nan
        yield block
