"""HL7 annotated ECG (aECG): the rhythm series, without the median beats derived from it."""

from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

from flowecg import ChannelInfo, InputError, ReadOptions, Recording, standard_lead, to_millivolts

from ..dates import from_compact
from ..names import SECONDS_PER_UNIT, plain_name, plain_unit
from ..subjects import compact_date, subject_of
from .held_leads import Piece, held_recording
from .limb_leads import with_limb_leads
from .safe_xml import attribute, number, numbers, read_xml, text_of

_LEAD_CODE = "MDC_ECG_LEAD_"
_PERSON = ".//subjectDemographicPerson"


def open_recording(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    series = _rhythm_series(root, options.settings.get("recording"))
    sets = series.findall("component/sequenceSet")
    clocks = [_clock(each) for each in sets]
    heads = [head for _, head in clocks if isinstance(head, datetime)]
    start_time = min(heads, key=_on_wall, default=None)
    start_time = start_time or from_compact(attribute(series, "effectiveTime/low", "value"))
    starts_s = [
        (_on_wall(head) - _on_wall(start_time or head)).total_seconds()
        if isinstance(head, datetime)
        else head
        for _, head in clocks
    ]
    first_s = min(starts_s, default=0.0)
    groups = [
        [_lead(each, fs, start_s - first_s) for each in _sequences(group, is_time=False)]
        for group, (fs, _), start_s in zip(sets, clocks, starts_s, strict=True)
    ]
    if start_time and abs(first_s) < timedelta(days=1).total_seconds():
        start_time += timedelta(seconds=first_s)
    sex = attribute(root, f"{_PERSON}/administrativeGenderCode", "code")
    born = compact_date(attribute(root, f"{_PERSON}/birthTime", "value"))
    subject = subject_of(sex, born=born, recorded=start_time)
    return with_limb_leads(held_recording(groups, start_time, subject))


def _on_wall(time: datetime) -> datetime:
    return time.replace(tzinfo=None)


def _rhythm_series(root: Element, wanted: int | None) -> Element:
    everything = root.findall("component/series")
    found = [
        each for each in everything if attribute(each, "code", "code") != "REPRESENTATIVE_BEAT"
    ]
    if not found:
        raise InputError("this aECG file has no rhythm series. Export it with the whole strip.")
    if (wanted is None and len(found) > 1) or (wanted or 0) >= len(found):
        raise InputError(
            f"the file holds {len(found)} rhythm series. Choose one with --set ecg.recording=N, "
            f"from 0 to {len(found) - 1}."
        )
    return found[wanted or 0]


def _sequences(group: Element, *, is_time: bool) -> list[Element]:
    found = group.findall("component/sequence")
    return [each for each in found if attribute(each, "code", "code").startswith("TIME") == is_time]


def _clock(group: Element) -> tuple[float, datetime | float]:
    """The rate, and the first sample's time: absolute, or in seconds from the series' start."""
    times = _sequences(group, is_time=True)
    step_s = _seconds(times[0], "value/increment") if times else 0.0
    if not step_s > 0:
        raise InputError("a waveform of this aECG file states no time step. Export it again.")
    fs = round(1 / step_s, 6)
    if attribute(times[0], "code", "code") == "TIME_RELATIVE":
        return fs, _seconds(times[0], "value/head")
    return fs, from_compact(attribute(times[0], "value/head", "value")) or 0.0


def _seconds(sequence: Element, path: str) -> float:
    value = number(attribute(sequence, path, "value") or "0", "time")
    unit = plain_unit(attribute(sequence, path, "unit"))
    if value and unit not in SECONDS_PER_UNIT:
        raise InputError("a time in this aECG file has no known unit. Export it again.")
    return value * SECONDS_PER_UNIT.get(unit, 0.0)


def _lead(sequence: Element, fs: float, start_s: float) -> Piece:
    code = attribute(sequence, "code", "code")
    name = code.removeprefix(_LEAD_CODE)
    name = (name.isalnum() and standard_lead(name)) or plain_name(name)
    factor, unit = to_millivolts(plain_unit(attribute(sequence, "value/scale", "unit")))
    gain = number(attribute(sequence, "value/scale", "value"), f"scale for lead {name}") * factor
    origin = number(attribute(sequence, "value/origin", "value") or "0", f"origin for lead {name}")
    if origin_unit := attribute(sequence, "value/origin", "unit"):
        factor = to_millivolts(plain_unit(origin_unit))[0]
    channel = ChannelInfo(name, fs, unit, code.startswith(_LEAD_CODE) or None)
    return Piece(
        channel, numbers(text_of(sequence, "value/digits")), gain, origin * factor, start_s
    )
