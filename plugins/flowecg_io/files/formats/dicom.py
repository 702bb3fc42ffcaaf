"""DICOM waveforms, through pydicom."""

import re
import warnings
import zlib
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import (
    ChannelInfo,
    FlowecgError,
    InputError,
    ReadOptions,
    Recording,
    import_extra,
)

from ..dates import from_compact
from ..limits import MAX_DICOM_BYTES, check_signal_count, check_size, check_unpacked, cut_off
from ..names import plain_name, plain_unit
from ..subjects import compact_date, subject_of
from .binary import Integers
from .held_leads import Piece, held_recording
from .limb_leads import with_limb_leads

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAST_PADDING_S = 1.0
_ITEM_TAG, _MOST_ITEMS = b"\xfe\xff\x00\xe0", 100_000
_META_AT = 144  # After the preamble, the mark and the element that holds the length.
# SCP-ECG and MDC number the leads alike; their meanings may be in any language.
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
_LEADS = {"1": "I", "2": "II", "61": "III", "62": "aVR", "63": "aVL", "64": "aVF", "65": "-aVR"} | {
    str(number + 2): f"V{number}" for number in range(1, 7)
}


def open_recording(path: Path, options: ReadOptions) -> Recording:
    pydicom = import_extra("pydicom", "dicom")
    check_size("a DICOM file", path.stat().st_size, MAX_DICOM_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # They can quote personal fields.
            _check_deflated(path, pydicom.filereader.read_file_meta_info(path))
            return _recording(pydicom.dcmread(path), path)
    except FlowecgError:
        raise
    except Exception as error:  # pydicom parses lazily and raises many types.
        raise InputError(
            f"the DICOM file is cut off or damaged ({type(error).__name__}). Export it again."
        ) from error


def _check_deflated(path: Path, meta: Any) -> None:
    """pydicom would unpack a deflated file whatever its size."""
    if meta.get("TransferSyntaxUID") != "1.2.840.10008.1.2.1.99":
        return
    stream, size, items = zlib.decompressobj(-zlib.MAX_WBITS), 0, 0
    with path.open("rb") as file:
        file.seek(_META_AT + meta.FileMetaInformationGroupLength)
        while packed := file.read(1 << 12):
            plain = stream.decompress(packed)
            check_unpacked(size := size + len(plain), path.stat().st_size)
            check_size("an unpacked DICOM file", size, MAX_DICOM_BYTES)
            if (items := items + plain.count(_ITEM_TAG)) > _MOST_ITEMS:
                raise InputError(f"a DICOM file may have {_MOST_ITEMS:,} items. Export it again.")


def _recording(dataset: Any, path: Path) -> Recording:
    groups = list(dataset.get("WaveformSequence") or [])
    if not groups:
        raise InputError(
            "this DICOM file holds no waveform (it may be an image or a PDF, or cut off). "
            "Export the ECG as a DICOM waveform."
        )
    originals = [each for each in groups if each.get("WaveformOriginality") != "DERIVED"]
    strips = [e for e in originals if "MEDIAN" not in str(e.get("MultiplexGroupLabel")).upper()]
    groups = sorted(strips or originals or groups, key=_duration_s, reverse=True)
    groups = groups if strips else groups[:1]
    order = "<" if dataset.original_encoding[1] else ">"
    first_s = min(map(_offset_s, groups))
    pieces = [
        _pieces(each, _digital(each, order, path), _offset_s(each) - first_s) for each in groups
    ]
    start_time = _start_time(dataset, first_s)
    sex, age, born = (str(dataset.get(f"Patient{n}") or "") for n in ("Sex", "Age", "BirthDate"))
    subject = subject_of(sex, age, compact_date(born), start_time)
    return with_limb_leads(held_recording(pieces, start_time, subject), keep_order=True)


def _pieces(group: Any, digital: Integers, start_s: float) -> list[Piece]:
    definitions = list(group.ChannelDefinitionSequence)
    if len(definitions) != digital.shape[1]:
        raise InputError("the DICOM file does not define each of its channels. Export it again.")
    fs, padding = float(group.SamplingFrequency), group.get("WaveformPaddingValue")
    padding = int(np.frombuffer(padding, digital.dtype)[0]) if padding else None
    return [
        Piece(
            ChannelInfo(_name(each, index), fs, _unit(each)),
            _without_padding(digital[:, index], padding, fs),
            *_gain_and_baseline(each),
            start_s,
        )
        for index, each in enumerate(definitions)
    ]


def _without_padding(digital: Integers, padding: int | None, fs: float) -> NDArray[Any]:
    """A padding value that the signal passes through, such as 0, counts only in long runs."""
    if padding is None or not (is_padding := digital == padding).any():
        return digital
    if not padding or digital.min() < padding < digital.max():
        edges = np.flatnonzero(np.diff(is_padding, prepend=False, append=False))
        lengths = edges[1::2] - edges[::2]
        is_padding[is_padding] = np.repeat(lengths >= _LEAST_PADDING_S * fs, lengths)
    return np.where(is_padding, np.nan, digital)


def _offset_s(group: Any) -> float:
    return float(group.get("MultiplexGroupTimeOffset") or 0) / 1000


def _start_time(dataset: Any, offset_s: float) -> datetime | None:
    stated = str(dataset.get("AcquisitionDateTime") or "").strip()
    zone = str(dataset.get("TimezoneOffsetFromUTC") or "").strip()
    start_time = from_compact(stated + zone) or from_compact(stated)
    return start_time and start_time + timedelta(seconds=offset_s)


def _duration_s(group: Any) -> float:
    return int(group.NumberOfWaveformSamples) / float(group.SamplingFrequency)


def _digital(group: Any, order: str, path: Path) -> Integers:
    width, claimed = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    check_signal_count(width)
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise InputError("the waveform's samples are not linear integers. Export it as 16-bit.")
    kind = np.dtype(order + _SAMPLE_TYPES[group.WaveformSampleInterpretation])
    present = len(group.WaveformData) // (kind.itemsize * width)
    if present < claimed:
        raise cut_off(path.name, present, claimed, "samples")
    return np.frombuffer(group.WaveformData, kind, claimed * width).reshape(-1, width)


def _name(definition: Any, index: int) -> str:
    source = (definition.get("ChannelSourceSequence") or [{}])[0]
    code = _LEAD_CODE.fullmatch(str(source.get("CodeValue", "")))
    if code and code[1] in _LEADS:
        return _LEADS[code[1]]
    return plain_name(str(source.get("CodeMeaning") or definition.get("ChannelLabel") or index))


def _unit(definition: Any) -> str:
    units = definition.get("ChannelSensitivityUnitsSequence")
    if not definition.get("ChannelSensitivity"):
        return "counts"
    return plain_unit(str(units[0].CodeValue)) if units else "unknown"


def _gain_and_baseline(definition: Any) -> tuple[float, float]:
    sensitivity = float(definition.get("ChannelSensitivity") or 1)
    correction = float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    return sensitivity * correction, float(definition.get("ChannelBaseline") or 0)
