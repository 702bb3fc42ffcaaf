"""Philips Sierra ECG XML, versions 1.03 and 1.04. The sierraecg package undoes its compression."""

import base64
import itertools
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from flowecg import (
    STANDARD_LEADS,
    ChannelInfo,
    InputError,
    ReadOptions,
    Recording,
    Samples,
    import_extra,
    standard_lead,
)

from ..dates import from_fields
from ..limits import MAX_PHILIPS_VALUES, check_signal_count, cut_off
from ..names import plain_name
from ..subjects import subject_of
from .held_leads import Piece, held_recording
from .limb_leads import with_limb_leads
from .safe_xml import attribute, damaged_waveform, number, numbers, read_xml, text_of

_SIGNAL = "dataacquisition/signalcharacteristics"
_PERSON = ".//generalpatientdata"
_LEAD_HEADER_BYTES = 8
_LZW_BITS = 10
_LONGEST_PULSE_S = 1.0


def open_recording(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    waveforms = root.find(".//parsedwaveforms")
    if waveforms is None:
        raise InputError("this Philips file holds no waveforms. Export it with them.")
    rate = waveforms.get("samplespersecond") or text_of(root, f"{_SIGNAL}/samplingrate")
    fs, names = number(rate, "sampling rate"), _lead_names(root, waveforms)
    length = number(waveforms.get("durationperchannel", ""), "duration") * fs / 1000
    if not 0 < length * len(names) <= MAX_PHILIPS_VALUES:
        raise InputError(
            f"a Philips file may have {MAX_PHILIPS_VALUES:,} samples. Export it as aECG."
        )
    with damaged_waveform():
        leads = _samples(waveforms, names, round(length))
    stated = (text_of(root, f"{_SIGNAL}/{tag}") for tag in ("resolution", "signalresolution"))
    resolution = waveforms.get("resolution") or next(filter(None, stated), "")
    gain, unit = (number(resolution, "resolution"), "uV") if resolution else (1.0, "counts")
    kept = leads.shape[1] - _pulse_samples(leads, fs)
    pieces = [
        Piece(ChannelInfo(name, fs, unit, True), lead[:kept], gain)
        for name, lead in zip(names, leads, strict=True)
    ]
    date, time = (attribute(root, "dataacquisition", name) for name in ("date", "time"))
    start_time = from_fields(*date.split("-"), *time.split(":"))
    age = "".join((each.text or "") + each.tag for each in root.iterfind(f"{_PERSON}/age/*"))
    born = text_of(root, f"{_PERSON}/age/dateofbirth").split("-")
    subject = subject_of(text_of(root, f"{_PERSON}/sex"), age, born, start_time)
    recording = held_recording([pieces], start_time, subject)
    details = {"calibration_samples_left_out": leads.shape[1] - kept}
    return with_limb_leads(replace(recording, details=details))


def _lead_names(root: Element, waveforms: Element) -> list[str]:
    stated = waveforms.get("numberofleads") or text_of(root, f"{_SIGNAL}/numberchannelsallocated")
    check_signal_count(count := int(number(stated, "number of leads")))
    labels = waveforms.get("leadlabels", "").split()
    if not labels and text_of(root, f"{_SIGNAL}/acquisitiontype") in ("STD-12", "10-WIRE"):
        labels = list(STANDARD_LEADS)
    names = [(label.isalnum() and standard_lead(label)) or plain_name(label) for label in labels]
    return [*names, *map(str, range(len(names), count))][:count]


def _samples(waveforms: Element, names: list[str], length: int) -> Samples:
    """A row for each lead."""
    method = waveforms.get("compression") or waveforms.get("compressmethod") or "Uncompressed"
    is_compressed = method != "Uncompressed" and waveforms.get("compressflag") != "False"
    if is_compressed and method != "XLI":
        raise InputError(f"the compression {method!r:.40} is not read. Export it uncompressed.")
    if waveforms.get("dataencoding") == "Plain":
        values = numbers(waveforms.text or "")
    elif is_compressed:
        values = _unpacked(base64.b64decode(waveforms.text or ""), len(names), length)
    else:
        values = np.frombuffer(base64.b64decode(waveforms.text or ""), "<i2").astype(np.float64)
    if len(values) < len(names) * length:
        raise cut_off("the waveform", len(values), len(names) * length, "samples")
    leads = values[: len(names) * length].reshape(len(names), length)
    if is_compressed and tuple(names[:6]) == STANDARD_LEADS[:6]:
        # XLI stores only how far these four are from what leads I and II predict.
        i, ii = leads[:2]
        iii = leads[2] = ii - i - leads[2]
        leads[3] = -leads[3] - (i + ii) // 2
        leads[4] = (i - iii) // 2 - leads[4]
        leads[5] = (ii + iii) // 2 - leads[5]
    return leads


def _unpacked(content: bytes, count: int, length: int) -> Samples:
    """A lead at a time, so that none can unpack to more than its stated length."""
    lzw, xli = (import_extra(f"sierraecg.{name}", "philips") for name in ("lzw", "xli"))
    leads, start = [], 0
    for _ in range(count):
        header, start = content[start : start + _LEAD_HEADER_BYTES], start + _LEAD_HEADER_BYTES
        size = int.from_bytes(header[:4], "little")
        decoder = lzw.LzwDecoder(content[start : start + size], _LZW_BITS)
        unpacked = list(itertools.islice(iter(decoder.read, -1), 2 * length + 2))
        unpacked += [0] * (len(unpacked) % 2)
        if len(unpacked) != 2 * length:
            raise ValueError("a lead does not have the stated length")
        leads.append(
            xli.xli_decode_deltas(unpacked, int.from_bytes(header[6:], "little", signed=True))
        )
        start += size
    return np.concatenate(leads).astype(np.float64)


def _pulse_samples(leads: Samples, fs: float) -> int:
    """Carts end the strip with a square calibration pulse, the same in every chest lead."""
    tail = leads[-3:, ::-1][:, : round(_LONGEST_PULSE_S * fs) + 1]
    is_pulse = (tail == tail[0]).all(axis=0) & np.isin(
        tail[0], (0, tail[0, : len(tail[0]) // 4].max(initial=0))
    )
    count = int(is_pulse.argmin())
    return count if len(leads) > 2 and tail[0, :count].any() and count > fs / 10 else 0
