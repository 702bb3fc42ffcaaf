"""WFDB headers. Importing the wfdb package takes longer than analysing a record."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from flowecg import InputError, Subject, sniff_encoding

from ...dates import from_fields
from ...limits import MAX_HEADER_BYTES, check_signal_count
from ...names import plain_name, plain_unit
from ...subjects import subject_of
from .exact import Note, note_in

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_RECORD_LINE = re.compile(
    rf"[^\s,;]+?(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d{{1,18}})(?P<start>\s.*)?)?)?"
)
_START = re.compile(r"\s+(?:(\d\d?):)?(\d\d?):(\d\d?(?:\.\d+)?)\s+(\d\d?)/(\d\d?)/(\d{4})\b")
_STORAGE = re.compile(r"(\d{1,3})(?:x(\d{1,4}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\((-?\d{{1,12}})\))?(?:/(\S*))?")
_SEGMENT_LINE = re.compile(r"(\S+)\s+(\d{1,18})")
_WHOLE = re.compile(r"[-+]?\d{1,12}")
_AGE_AND_SEX = re.compile(r"# ?(-1|\?|\d{1,3}) ([fm])(?!\S)")
_AGE = re.compile(
    r"(?:^#[ \t]{0,9}|<)age>?[ \t]{0,9}[:=][ \t]{0,9}([\d.]{1,9}) ?((?:mo|we|da)[a-z]*)?", re.M
)
_SEX = re.compile(r"\b(?:sex|gender)>?[ \t]{0,9}[:=][ \t]{0,9}([a-z]+)")
_UNCALIBRATED_GAIN = 200.0
_NUMERIC_FIELDS = 5  # Resolution, zero, first value, checksum, block size.
ABSENT = "~"


@dataclass(frozen=True)
class SignalSpec:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    first_value: int
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float | None
    frames: int | None
    signals: list[SignalSpec]
    segments: list[tuple[str, int]]
    start_time: datetime | None
    subject: Subject
    note: Note | None = None


def _lines(content: bytes, *, comments: bool = False) -> list[str]:
    text = content.decode(sniff_encoding(content), errors="replace")
    stripped = (line.strip(" \t\x1a\x00") for line in text.splitlines())
    return [line for line in stripped if line and line.startswith("#") == comments]


def is_header(head: bytes) -> bool:
    """Whether a record line is followed by a line that names a signal file or a segment."""
    lines = _lines(head)
    record = _RECORD_LINE.fullmatch(lines[0]) if len(lines) > 1 else None
    fields = lines[1].split() if record else []
    if record is None or len(fields) < 2:
        return False
    if record["segments"]:
        return bool(_SEGMENT_LINE.fullmatch(lines[1]))
    return bool(re.search(r"\.[A-Za-z]|^[~*]$", fields[0]) and _STORAGE.fullmatch(fields[1]))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        content = file.read(MAX_HEADER_BYTES + 1)
    if len(content) > MAX_HEADER_BYTES:
        raise InputError(f"{path.name} is larger than the {MAX_HEADER_BYTES:,} bytes of a header.")
    first, *rest = _lines(content) or [""]
    record = _RECORD_LINE.fullmatch(first)
    if record is None:
        raise _damaged(path, "its first line should be: name, signals, rate, samples")
    check_signal_count(int(record["signals"]) or 1)  # A record of annotations has no signal.
    expected = int(record["segments"] or record["signals"])
    if expected > len(rest):
        raise _damaged(path, f"it announces {expected} more lines and has {len(rest)}")
    fs, frames = float(record["fs"] or 0) or None, int(record["frames"] or 0) or None
    start_time = _start_time(record["start"] or "")
    subject = _subject(_lines(content, comments=True))
    if record["segments"]:
        segments = [_segment(path, line) for line in rest[:expected]]
        return Header(path, fs, frames, [], segments, start_time, subject)
    signals = [_signal(path, line, index) for index, line in enumerate(rest[:expected])]
    note = note_in(content.decode("latin-1").splitlines(), path)
    start_time = note.start_time if note else start_time
    return Header(path, fs, frames, signals, [], start_time, subject, note)


def _subject(comments: list[str]) -> Subject:
    """From `Age: 85` and `Sex: Male`, `<age>: 51 <sex>: F`, or MIT-BIH's opening `69 M`."""
    text = "\n".join(comments).casefold()
    if opening := _AGE_AND_SEX.match(text):
        return subject_of(opening[2], f"{opening[1]} years")
    age, sex = _AGE.search(text), _SEX.search(text)
    return subject_of(sex[1] if sex else "", f"{age[1]} {age[2] or 'years'}" if age else "")


def _start_time(text: str) -> datetime | None:
    """Many records state a time of day without a date, which is no start time."""
    if (match := _START.match(text)) is None:
        return None
    *time, day, month, year = match.groups("0")
    return from_fields(year, month, day, *time)


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(f"the WFDB header {path.name} is damaged: {reason}. Copy it again.")


def _beside(path: Path, name: str) -> str:
    """A record that was written with a folder in its name may since have been moved."""
    bare = name.replace("\\", "/").rpartition("/")[2]
    if "\0" in name or ".." in Path(name).parts or not bare:
        raise _damaged(path, "it names a file outside its own folder")
    if name == bare or Path(name).is_absolute():
        return bare
    is_there = any((path.parent / f"{name}{suffix}").is_file() for suffix in ("", ".hea"))
    return name if is_there else bare


def _segment(path: Path, line: str) -> tuple[str, int]:
    match = _SEGMENT_LINE.fullmatch(line)
    if match is None:
        raise _damaged(path, "a segment's line should be: name, samples")
    return _beside(path, match[1]), int(match[2])


def _signal(path: Path, line: str, index: int) -> SignalSpec:
    file, *fields = line.split()
    storage = _STORAGE.fullmatch(fields[0]) if fields else None
    gain = _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")
    if storage is None or gain is None or not math.isfinite(float(gain[1])):
        raise _damaged(path, f"signal {index} has no valid format or gain")
    numbers: list[int] = []
    words = fields[2:]
    while words and len(numbers) < _NUMERIC_FIELDS and _WHOLE.fullmatch(words[0]):
        numbers.append(int(words.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0
    return SignalSpec(
        file=_beside(path, file) if int(storage[1]) else ABSENT,  # Format 0 stores nothing.
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(gain[1]) or _UNCALIBRATED_GAIN,
        baseline=int(gain[2]) if gain[2] else zero,
        first_value=numbers[2] if len(numbers) > 2 else zero,
        unit=plain_unit(gain[3] or "mV") if float(gain[1]) else "unknown",
        name=plain_name(" ".join(words)) or str(index),
    )
