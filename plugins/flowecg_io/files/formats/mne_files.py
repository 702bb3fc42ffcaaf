"""BrainVision, EEGLAB and FIF, through MNE. Sizes are checked first, since MNE believes them."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import ChannelInfo, InputError, ReadOptions, Recording, import_extra, sniff_encoding

from ..blocks import Block, with_pauses
from ..dates import from_fields
from ..limits import (
    MAX_HEADER_BYTES,
    MAX_HELD_BYTES,
    MAX_RECORD_BYTES,
    check_signal_count,
    check_size,
    check_unpacked,
    cut_off,
)
from ..names import known_unit
from .bids_files import with_events
from .mne_raw import as_input_error, raw_recording

_SEGMENT = re.compile(
    r"(?m)^Mk\d+=New Segment,[^,\n]*,(\d{1,12}),[^,\n]*,[^,\n]*,(\d{4})"
    + r"(\d\d)" * 4
    + r"(\d{8})"
)
_SCALED_BY_MNE = ("", "V", "mV", "µV", "uV", "nV")
_CLAIMS = ("nbchan", "pnts", "trials")
_FIF_TAG = struct.Struct(">iIii")  # Its kind, its type, its size, and where the next one is.


def open_object(raw: Any, options: ReadOptions) -> Recording:
    if not hasattr(raw, "n_times"):
        raise InputError(
            f"give a file, an array or a continuous MNE Raw, not {type(raw).__name__}."
        )
    with as_input_error():
        return with_pauses(*raw_recording(raw), options.warn)


def open_fif(path: Path, options: ReadOptions) -> Recording:
    mne = import_extra("mne", "mne")
    with as_input_error():
        _check_fif(path)
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
        return _finished(*raw_recording(raw), path, options)


def open_eeglab(path: Path, options: ReadOptions) -> Recording:
    mne = import_extra("mne", "mne")
    with as_input_error():
        _check_eeglab(path)
        raw = mne.io.read_raw_eeglab(path, verbose="error")
        uncut = mne.read_annotations(path) if "boundary" in raw.annotations.description else None
        return _finished(*raw_recording(raw, uncut), path, options)


def open_brainvision(path: Path, options: ReadOptions) -> Recording:
    mne = import_extra("mne", "mne")
    header = _text(path, MAX_HEADER_BYTES)
    for count in re.findall(r"(?im)^\s*NumberOfChannels\s*[=:]\s*(\S+)", header):
        check_signal_count(int(count) if count.isdecimal() and len(count) < 19 else 0)
    data, notes = brainvision_parts(path)
    if not data.is_file():
        raise InputError(
            f"{path.name} names the file {data.name}, which is not beside it. Copy it."
        )
    if not notes.is_file():
        options.warn(f"the markers and the start time are unknown, since {notes.name} is missing.")
    markers = _text(notes, MAX_RECORD_BYTES) if notes.is_file() else ""
    names = {"data_fname": data.name, "marker_fname": notes.name if markers else False}
    with as_input_error():
        raw = mne.io.read_raw_brainvision(path, overrides=names, verbose="error")
        recording, blocks = raw_recording(raw)
    # MNE keeps the date of the first segment only.
    fs, clocks_s = raw.info["sfreq"], {}
    for position, *fields, microseconds in _SEGMENT.findall(markers):
        if date := from_fields(*fields, int(microseconds) / 1e6):
            clocks_s[int(position) - 1] = date.replace(tzinfo=UTC).timestamp()
    blocks = [Block(each.stored_s, clocks_s.get(round(each.stored_s * fs))) for each in blocks]
    recording = replace(recording, channels=_with_stated_units(recording.channels, header))
    return _finished(recording, blocks, path, options)


def brainvision_parts(path: Path) -> tuple[Path, Path]:
    """The files of samples and markers: as the header names them, else under its own name."""
    header = _text(path, MAX_HEADER_BYTES)

    def part(key: str, suffix: str) -> Path:
        stated = re.search(rf"(?im)^{key}=(?:.*[/\\])?(.*\w)", header)
        named = path.parent / stated[1] if stated else path.with_suffix(suffix)
        renamed = path.with_suffix(named.suffix)
        return renamed if renamed.is_file() and not named.is_file() else named

    return part("DataFile", ".eeg"), part("MarkerFile", ".vmrk")


def _finished(
    recording: Recording, blocks: Sequence[Block], path: Path, options: ReadOptions
) -> Recording:
    return with_pauses(with_events(recording, path, options), blocks, options.warn)


def _text(path: Path, most_bytes: int) -> str:
    check_size(f"the file {path.name}", path.stat().st_size, most_bytes)
    content = path.read_bytes()
    return content.decode(sniff_encoding(content), errors="replace")


def _with_stated_units(channels: Sequence[ChannelInfo], header: str) -> list[ChannelInfo]:
    """MNE drops the unit of a channel that has no place on the head, as an ECG has not."""
    listed = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    units = {}
    for number, fields in re.findall(r"(?im)^Ch(\d{1,4})=(.*)", listed):
        unit = "".join(fields.split(",")[3:4]).strip().replace("Â", "")
        units[int(number) - 1] = "V" if unit in _SCALED_BY_MNE else known_unit(unit)
    return [replace(each, unit=units.get(i) or each.unit) for i, each in enumerate(channels)]


def _check_fif(path: Path) -> None:
    """Each tag must lie in the file, and lead on to a later one."""
    size, start = path.stat().st_size, 0
    with path.open("rb") as file:
        while file.seek(start) + _FIF_TAG.size <= size:
            _, _, length, following = _FIF_TAG.unpack(file.read(_FIF_TAG.size))
            end = start + _FIF_TAG.size + length
            if length < 0 or end > size or 0 < following <= start:
                raise InputError("the FIF file is cut off or damaged. Copy it again.")
            start = size if following < 0 else following or end


def _check_eeglab(path: Path) -> None:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    claims = _hdf5_claims(path) if is_hdf5 else _matlab_claims(path)
    width, samples, trials = (int(claims.get(key, 1)) for key in _CLAIMS)
    check_signal_count(width)
    if trials != 1:
        raise InputError(f"the set is cut into {trials} epochs. Give the continuous one.")
    if (data := path.with_suffix(".fdt")).is_file() and data.stat().st_size < 4 * width * samples:
        raise cut_off(data.name, data.stat().st_size // (4 * width), samples, "samples")


def _matlab_claims(path: Path) -> dict[str, Any]:
    from .matlab import load

    content = load(path, ["EEG", *_CLAIMS])
    if "EEG" in content:
        content = {key: content["EEG"][key].item() for key in content["EEG"].dtype.names}
    return {key: np.asarray(content[key]).item() for key in _CLAIMS if key in content}


def _hdf5_claims(path: Path) -> dict[str, Any]:
    """MNE loads every array of such a file."""
    with import_extra("h5py", "mne").File(path, "r") as file:
        sizes = [0]
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_unpacked(sum(sizes), path.stat().st_size)
        check_size("an unpacked EEGLAB set", sum(sizes), MAX_HELD_BYTES)
        fields = file.get("EEG", file)
        return {key: fields[key][()].item() for key in _CLAIMS if key in fields}
