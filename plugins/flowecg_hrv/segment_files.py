"""Reads the named spans of a study from a CSV file."""

import math
import re
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from flowecg import CsvRow, InputError, read_csv_rows

_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d)[T ]\s*)?"
    r"(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
_OWN_COLUMNS = ("", "record", "name", "start", "end", "start_s", "end_s", "start_time", "end_time")
_DAY = timedelta(days=1)


class Segment(NamedTuple):
    """A named span, in seconds since sample 0. It may reach beyond the record."""

    name: str
    start_s: float
    end_s: float


def file_for(setting: str, record: Path | None) -> Path:
    """The file that a path, a folder or a path with `{record}` names for this input."""
    if "{record}" not in setting and not Path(setting).is_dir():
        return Path(setting)
    if record is None:
        raise InputError(
            f"{setting} has a file per record, but the run has no input file. Name one."
        )
    pattern = setting if "{record}" in setting else str(Path(setting, "{record}.csv"))
    files = [Path(pattern.replace("{record}", each.name)) for each in _without_suffixes(record)]
    return next(filter(Path.is_file, files), files[0])


def _without_suffixes(record: Path) -> list[Path]:
    """`a.tsv` and `a` for `a.tsv.gz`."""
    bare = record.with_suffix("")
    return [bare, bare.with_suffix("")] if record.suffix in (".gz", ".bz2", ".xz") else [bare]


def is_events_file(path: Path) -> bool:
    """Whether it has the `onset` and `duration` of BIDS, in place of a start and an end."""
    try:
        rows = read_csv_rows(path, ("onset", "duration"))
    except InputError:
        return False
    return not any(row["start_s"] or row["start"] or row["start_time"] for row in rows)


def read_segments(path: Path, record: Path | None, began: datetime | None) -> list[Segment]:
    """The spans of the input `record`, whose sample 0 has the clock time `began`.

    A row with an empty `record` holds for every input.
    """
    return [_segment(row, began) for row in _rows_for(path, record)]


def further_cells(path: Path, record: Path | None) -> list[dict[str, str]]:
    """For each of those spans, the other columns of its row, such as the subject's group."""
    rows = _rows_for(path, record)
    return [{name: row[name] for name in row.cells if name not in _OWN_COLUMNS} for row in rows]


def _rows_for(path: Path, record: Path | None) -> list[CsvRow]:
    rows = read_csv_rows(path, ("name",))
    if record is None and (named := next((row for row in rows if row["record"]), None)):
        raise named.error("it names a record, but the run has no input file. Remove the column.")
    return [row for row in rows if _is_for(row["record"], record)]


def _is_for(named: str, record: Path | None) -> bool:
    if not named or record is None:
        return True
    # Spreadsheets drop the zeros from 007.
    is_same_number = named.isdecimal() and named.lstrip("0") == record.stem.lstrip("0")
    tails = [each.parts for each in (record, *_without_suffixes(record))]
    parts = Path(named.replace("\\", "/")).parts
    return is_same_number or any(each[-len(parts) :] == parts for each in tails)


def _segment(row: CsvRow, began: datetime | None) -> Segment:
    if not row["name"]:
        raise row.error("the segment has no name. Give it one, such as rest.")
    start, end = (_time(row, edge) for edge in ("start", "end"))
    if isinstance(start, float) and isinstance(end, float):
        start_s, end_s = start, end
    elif isinstance(start, float) or isinstance(end, float):
        raise row.error("it mixes seconds with clock time. Give both in the same way.")
    else:
        start_s, end_s = _seconds_between(row, start, end, began)
    if end_s <= start_s:
        raise row.error("the segment's end is not after its start. Swap or correct them.")
    return Segment(row["name"], start_s, end_s)


def _time(row: CsvRow, edge: str) -> float | time | datetime:
    """Seconds, a time of day, or a date and time."""
    seconds, clock = f"{edge}_s", (f"{edge}_time", edge)
    column = next((name for name in (seconds, *clock) if row[name]), None)
    if column is None:
        raise row.error(
            f"it has no {edge}. Give seconds under {seconds}, or clock time under {edge}."
        )
    text = row[column]
    if ":" not in text and column == seconds:
        if (value := row.number(column)) < 0 or not math.isfinite(value * 1e6):
            raise row.error(f"{column} is {text:.40}. Count seconds from the start of the record.")
        return value
    advice = f"Write 22:30:00 or 2025-03-01 22:30:00, or seconds under {seconds}."
    if not (found := _CLOCK.fullmatch(text)):
        raise row.error(f"{column} is {text!r:.40}, which is no clock time. {advice}")
    hour, half = int(found["hour"]), (found["half"] or "").upper()
    if half and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (half == "PM")
    iso = f"{hour:02}{found['rest']}{(found['zone'] or '').upper()}"
    try:
        if found["date"]:
            return datetime.fromisoformat(f"{found['date'].replace('/', '-')}T{iso}")
        return time.fromisoformat(re.sub(r"^24(?=:00(:00)?$)", "00", iso))
    except ValueError as error:
        raise row.error(f"{column} is {text!r:.40}: {error}. {advice}") from error


def _seconds_between(
    row: CsvRow, start: time | datetime, end: time | datetime, began: datetime | None
) -> tuple[float, float]:
    """Times of day stand for the first such span that is not over when the record begins."""
    if began is None:
        raise row.error(
            "it is in clock time, but the input has no start time. Give seconds under start_s "
            "and end_s, or set start_time on the source."
        )
    if began.tzinfo is None and (start.tzinfo or end.tzinfo):
        raise row.error("it has a time zone, but the input's start time has none. Remove it.")
    if isinstance(start, time) and isinstance(end, datetime):
        raise row.error("only its end has a date. Give the start one too.")
    first = _dated(start, began)
    last = _dated(end, first)
    if isinstance(end, time) and last < first:
        last += _DAY
    if isinstance(start, time):
        days = (began - last) // _DAY + 1
        first, last = first + days * _DAY, last + days * _DAY
    return (first - began).total_seconds(), (last - began).total_seconds()


def _dated(moment: time | datetime, near: datetime) -> datetime:
    """`moment`, with the date and the time zone of `near` where it has none."""
    dated = moment if isinstance(moment, datetime) else datetime.combine(near.date(), moment)
    return dated.replace(tzinfo=dated.tzinfo or near.tzinfo)
