"""Small tables with a row per record, as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flowecg.cohort.job import Outcome
from flowecg.kit.errors import OutputError
from flowecg.kit.text import spreadsheet_safe
from flowecg.runtime.folder import read_info, write_whole, writing
from flowecg.runtime.stored import load
from flowecg.spec.segments import SEGMENTS

Row = Mapping[str, Any]
SUMMARY_FILE = "summary.csv"
SEGMENTS_FILE = "segments.csv"
SEGMENTS_OPENING = "record,name,start,end,"
# Figures of early nodes, which would move the columns of release 0.2.0.
_AT_THE_RIGHT = ("read_share", "unread_s")


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    columns = sorted(dict.fromkeys(n for row in rows for n in row), key=_AT_THE_RIGHT.__contains__)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    write_whole(path, text.getvalue())


def check_replaceable(path: Path, *openings: str) -> None:
    """Refuse to replace a file of the user's: one that starts unlike the tables that we write."""
    if path.exists() and not _starts_with(path, openings):
        raise OutputError(
            f"{path} would be replaced, but this command did not write it. "
            "Move it, or choose another folder with -o."
        )


def _starts_with(path: Path, openings: tuple[str, ...]) -> bool:
    if not path.is_file():
        return False
    with writing(path), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(max(map(len, openings), default=0)).startswith(openings)


def write_cohort_tables(out: Path, outcomes: Sequence[Outcome]) -> None:
    """A row per record, and, if the records have segments, a row per record and segment."""
    write_rows(out / SUMMARY_FILE, [_summary_row(outcome) for outcome in outcomes])
    _write_segments(out, [outcome.folder for outcome in outcomes if not outcome.failure])


def refresh_cohort_tables(folder: Path) -> None:
    """Bring the tables of the cohort around `folder`, if there is one, up to date with it."""
    out = folder.absolute().parent
    if not _starts_with(out / SUMMARY_FILE, ("record,path,status",)):
        return
    with (out / SUMMARY_FILE).open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file))
    info = read_info(folder)
    for row in rows:
        row.update({name: _Written(text) for name, text in row.items()})
        if row["record"] == folder.name and row["status"] != "failed":
            row.update(info["summary"], warnings=len(info["warnings"]))
    write_rows(out / SUMMARY_FILE, rows)
    _write_segments(out, [out / row["record"] for row in rows if row["status"] != "failed"])


def _write_segments(out: Path, folders: Sequence[Path]) -> None:
    rows = []
    for folder in folders:
        if read_info(folder) and SEGMENTS in (result := load(folder)):
            table = result[SEGMENTS].to_pandas().to_dict("records")
            rows += [{"record": folder.name, **row} for row in table]
    if rows:
        check_replaceable(out / SEGMENTS_FILE, SEGMENTS_OPENING)
        write_rows(out / SEGMENTS_FILE, rows)


class _Written(str):
    """A cell that was read from one of our tables, and needs no second apostrophe."""


def _summary_row(outcome: Outcome) -> Row:
    source = outcome.info.get("input", {})
    summary = {} if outcome.failure else outcome.info["summary"]
    row = {
        "record": outcome.folder.name,
        "path": str(outcome.job.path),
        "status": outcome.status,
        "error": outcome.failure.message if outcome.failure else None,
        "warnings": len(outcome.info.get("warnings", ())),
        "fs": source.get("fs"),
        "duration_s": None if outcome.failure else source["samples"] / source["fs"],
    }
    return row | {name: value for name, value in summary.items() if name not in row}


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return (
        value
        if value is None or isinstance(value, int | _Written)
        else spreadsheet_safe(str(value))
    )
