"""The header of an EDF, EDF+ or BDF file."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from flowecg import InputError, ReadOptions, Subject

from ..dates import from_fields
from ..limits import MAX_RECORD_BYTES, check_signal_count, cut_off
from ..names import plain_unit
from ..subjects import subject_of
from . import BDF_MARK

_HEADER_BYTES = 256
_SUBTYPE, _RECORDS, _DURATION, _SIGNALS = (
    slice(192, 197),
    slice(236, 244),
    slice(244, 252),
    slice(252, 256),
)
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
}
_PATIENT, _RECORDING, _START = slice(8, 88), slice(88, 168), slice(168, 184)
_ANONYMOUS_DATE = (1985, 1, 1)
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    samples: int
    place: slice
    gain: float
    offset: float
    filters: str
    damage: str
    """What is wrong with its header, if anything."""


@dataclass(frozen=True)
class EdfFile:
    path: Path
    signals: list[EdfSignal]
    data_offset: int
    sample_bytes: int
    record_bytes: int
    records: int
    record_s: float
    notes: list[slice]
    """Where the annotation signals lie in a record."""
    is_discontinuous: bool
    start_time: datetime | None
    subject: Subject


def _damaged(reason: str) -> InputError:
    return InputError(f"the EDF header is cut off or damaged: {reason}. Copy or export it again.")


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _value(field: bytes) -> float:
    try:
        return float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan


def _number(field: bytes, what: str) -> float:
    if not math.isfinite(value := _value(field)):
        raise _damaged(f"the {what} is not a number")
    return value


def _start_time(head: bytes) -> datetime | None:
    """EDF+ repeats the date with its whole year, or with X if it is withheld."""
    fields = re.fullmatch(
        rb"([\d ]\d)\D([\d ]\d)\D(\w\w)([\d ]\d)\D([\d ]\d)\D(\d\d)", head[_START]
    )
    stated = re.match(rb"Startdate (?:X|\d\d-\w{3}-(\d{4}))", head[_RECORDING])
    if fields is None or (stated and not stated[1]) or not (stated or fields[3].isdigit()):
        return None
    day, month, *time = (int(fields[group]) for group in (1, 2, 4, 5, 6))
    year = int(stated[1]) if stated else 1985 + (int(fields[3]) - 85) % 100
    return None if (year, month, day) == _ANONYMOUS_DATE else from_fields(year, month, day, *time)


def _subject(head: bytes) -> Subject:
    """EDF+ has a code, the sex and the birth date, with X for any that is withheld."""
    pattern = r"\S+ ([FMX]) (?:X|(\d\d)-([A-Z]{3})-(\d{4}))(?: .*)?"
    if (fields := re.fullmatch(pattern, _text(head[_PATIENT]).upper())) is None:
        return Subject()
    sex, day, month, year = fields.groups("?")
    born = year, _MONTHS.find(month) // 4 + 1, day
    return subject_of(sex, born=born, recorded=_start_time(head))


def read_header(path: Path, options: ReadOptions) -> EdfFile:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        count = int(_number(head[_SIGNALS], "number of signals"))
        check_signal_count(count)
        table = file.read(count * _HEADER_BYTES)
    sample_bytes = 3 if head.startswith(BDF_MARK) else 2
    everything = _signals(table, count, sample_bytes)
    for index, each in enumerate(everything):
        if each.damage:
            options.warn(f"signal {index} ({each.label}) {each.damage}.")
    stored = [each for each in everything if each.samples]
    notes = [each for each in stored if _holds_annotations(each.label)]
    signals = [each for each in stored if each not in notes]
    record_s, record_bytes = _number(head[_DURATION], "duration"), everything[-1].place.stop
    if not signals:
        raise InputError("this EDF file holds only annotations. Give the file with the signals.")
    if record_s <= 0 or record_bytes > MAX_RECORD_BYTES:
        raise _damaged(f"it claims records of {record_s:g} s and {record_bytes:,} bytes")
    data_offset = (count + 1) * _HEADER_BYTES
    present = max(path.stat().st_size - data_offset, 0) // record_bytes
    claimed = int(_number(head[_RECORDS], "number of records"))
    if not present:
        raise cut_off(path.name, present, max(claimed, 1), "data records")
    if claimed > present:
        options.warn(
            f"the file is cut off: {present} of its {claimed} data records are whole, and are read."
        )
    elif claimed != present:
        options.warn(f"the header states {claimed} data records; all {present} present are read.")
    is_discontinuous = head[_SUBTYPE].endswith(b"+D")
    if is_discontinuous and not notes:
        options.warn("the records of this EDF+D file have no times, so any gaps cannot be seen.")
    return EdfFile(
        path,
        signals,
        data_offset,
        sample_bytes,
        record_bytes,
        present,
        record_s,
        [each.place for each in notes],
        is_discontinuous and bool(notes),
        _start_time(head),
        _subject(head),
    )


def _holds_annotations(label: str) -> bool:
    return label.lower().endswith("df annotations")


def _signals(table: bytes, count: int, sample_bytes: int) -> list[EdfSignal]:
    signals: list[EdfSignal] = []
    for index in range(count):
        fields, position = {}, 0
        for key, size in _FIELD_BYTES.items():
            fields[key] = table[position + index * size : position + (index + 1) * size]
            position += count * size
        samples = _number(fields["samples per record"], f"sample count of signal {index}")
        if samples < 0:
            raise _damaged(f"signal {index} claims {samples:g} samples")
        ranges = [_value(fields[key]) for key in fields if key.startswith(("physical", "digital"))]
        low, high, digital_low, digital_high = ranges
        has_ranges, label = all(map(math.isfinite, ranges)), _text(fields["label"])
        damage = "" if samples >= 1 else "has no samples, and is left out"
        if not (damage or has_ranges or _holds_annotations(label)):
            damage = "states no valid range, so its values are left as counts"
        calibrated = has_ranges and high != low and digital_high != digital_low
        gain = (high - low) / (digital_high - digital_low) if calibrated else 1.0
        start = signals[-1].place.stop if signals else 0
        signals.append(
            EdfSignal(
                label=label,
                unit=plain_unit(_text(fields["unit"])) if calibrated else "counts",
                samples=int(samples),
                place=slice(start, start + int(samples) * sample_bytes),
                gain=gain,
                offset=low - gain * digital_low if calibrated else 0.0,
                filters=_text(fields["filters"]),
                damage=damage,
            )
        )
    return signals
