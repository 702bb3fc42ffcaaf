"""What a record that flowecg wrote while live has beyond WFDB: a note, and unrounded values."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from flowecg import Annotation, InputError, Recording, Samples, Subject

NOTE_MARK = "# flowecg "
EXACT_SUFFIX = ".f64"
EXACT_TYPE = np.dtype("<f8")


@dataclass(frozen=True)
class Note:
    """A comment in the header, with what its fields cannot hold."""

    channels: Sequence[str] = ()
    unit: str = "unknown"
    start_time: datetime | None = None
    markers: Sequence[Annotation] = ()
    events_zero_s: float = 0.0
    has_labels: bool = False
    subject: Subject = field(default_factory=Subject)

    def line(self) -> str:
        start = self.start_time and self.start_time.isoformat()
        markers = [[each.name, each.start_s, each.end_s] for each in self.markers]
        return NOTE_MARK + json.dumps(vars(self) | {"start_time": start, "markers": markers})


def note_in(lines: Sequence[str], path: Path) -> Note | None:
    line = next((each for each in lines if each.startswith(NOTE_MARK + "{")), None)
    if line is None:
        return None
    try:
        facts = json.loads(line.removeprefix(NOTE_MARK))
        age, sex = facts["subject"]
        return Note(
            [str(name) for name in facts["channels"]],
            str(facts["unit"]),
            datetime.fromisoformat(facts["start_time"]) if facts["start_time"] else None,
            [Annotation(str(n), float(s), e and float(e)) for n, s, e in facts["markers"]],
            float(facts["events_zero_s"]),
            bool(facts["has_labels"]),
            Subject(age and float(age), sex if sex in ("female", "male") else None),
        )
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(
            f"the line of {path.name} that begins with {NOTE_MARK!r} is damaged. Delete it."
        ) from error


def exact_rows(header_path: Path, width: int, first: int = 0, count: int = -1) -> Samples:
    """Those of the rows that are there. The file may be absent, or end within a row."""
    path = header_path.with_suffix(EXACT_SUFFIX)
    if not path.is_file():
        return np.empty((0, width))
    with path.open("rb") as file:
        file.seek(first * width * EXACT_TYPE.itemsize)
        raw = file.read(max(count * width * EXACT_TYPE.itemsize, -1))
    whole = len(raw) // (width * EXACT_TYPE.itemsize) * width
    return np.frombuffer(raw, EXACT_TYPE, whole).reshape(-1, width)


def as_recorded(stored: Recording, note: Note, path: Path, gains: Sequence[float]) -> Recording:
    """The record as its source gave it. An exact value counts only where WFDB's agrees with it."""
    if len(note.channels) != len(stored.channels):
        return stored

    def read(indices: Sequence[int], block_samples: int) -> Iterator[Samples]:
        position, steps = 0, 1 / np.abs(np.take(gains, indices))
        for block in stored.read(indices, block_samples):
            exact = exact_rows(path, len(gains), position, len(block)).take(indices, axis=1)
            rounded = block[: len(exact)]
            np.copyto(rounded, exact, where=~(np.abs(exact - rounded) > steps))
            position += len(block)
            yield block

    return replace(
        stored,
        channels=[
            replace(each, name=name, unit=note.unit)
            for each, name in zip(stored.channels, note.channels, strict=True)
        ],
        read=read,
        details={"events_zero_s": note.events_zero_s} if note.events_zero_s else {},
        start_time=note.start_time,
        annotations=note.markers,
        subject=note.subject,
    )
