"""GE MUSE XML: the rhythm strip, whose leads are Base64 of little-endian 16-bit samples."""

import base64
import re
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from flowecg import ChannelInfo, InputError, ReadOptions, Recording, standard_lead

from ..dates import from_fields
from ..limits import cut_off
from ..names import plain_name, plain_unit
from ..subjects import subject_of
from .held_leads import Piece, held_recording
from .limb_leads import with_limb_leads
from .safe_xml import damaged_waveform, number, read_xml, text_of

_LARGEST_EXPONENT = 6


def open_recording(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    strips = [e for e in root.iter("Waveform") if text_of(e, "WaveformType").lower() != "median"]
    if not strips:
        raise InputError("this MUSE file has no rhythm strip. Export it with its waveforms.")
    groups = [
        [_lead(each, _rate(strip), options) for each in strip.iter("LeadData")] for strip in strips
    ]
    time = text_of(root, "TestDemographics/AcquisitionTime").split(":")
    start_time = from_fields(*_date(text_of(root, "TestDemographics/AcquisitionDate")), *time)
    sex, age, unit, born = (
        text_of(root, f"PatientDemographics/{tag}")
        for tag in ("Gender", "PatientAge", "AgeUnits", "DateofBirth")
    )
    subject = subject_of(sex, age + unit, _date(born), start_time)
    return with_limb_leads(held_recording(groups, start_time, subject))


def _rate(strip: Element) -> float:
    exponent = number(text_of(strip, "SampleExponent") or "0", "SampleExponent")
    scale: float = 10 ** min(exponent, _LARGEST_EXPONENT)
    return number(text_of(strip, "SampleBase"), "SampleBase") * scale


def _lead(lead: Element, fs: float, options: ReadOptions) -> Piece:
    def stated(tag: str) -> float:
        return number(text_of(lead, tag) or "0", tag)

    name = text_of(lead, "LeadID")
    name = (name.isalnum() and standard_lead(name)) or plain_name(name)
    if stated("LeadSampleSize") not in (0, 2):
        raise InputError(f"the samples of lead {name} do not have 16 bits. Export it as aECG.")
    with damaged_waveform():
        raw = base64.b64decode(text_of(lead, "WaveFormData") + "==")
        digital = np.frombuffer(raw, "<i2")
    if len(digital) < (claimed := int(stated("LeadSampleCountTotal"))):
        raise cut_off(f"lead {name}", len(digital), claimed, "samples")
    if stated("LeadDataCRC32") and int(stated("LeadDataCRC32")) % 2**32 != zlib.crc32(raw):
        options.warn("a lead's checksum is wrong, so its samples may be damaged.")
    if stated("LeadOffsetFirstSample"):
        options.warn("a lead states a LeadOffsetFirstSample, which is not applied.")
    gain = stated("LeadAmplitudeUnitsPerBit")
    unit = plain_unit(text_of(lead, "LeadAmplitudeUnits")) if gain else "counts"
    start_s = max(stated("LeadTimeOffset"), 0.0) / 1000
    return Piece(ChannelInfo(name, fs, unit, True), digital, gain or 1.0, start_s=start_s)


def _date(text: str) -> tuple[str, str, str]:
    """The year, month and day; empty texts if it is no date."""
    date = re.fullmatch(r"(\d\d)-(\d\d)-(\d{4})", text)
    return (date[3], date[1], date[2]) if date else ("", "", "")
