"""What a folder holds: one result, a cohort's results, or a comparison."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from flowecg.compare.folder import listed_files, read_manifest
from flowecg.kit.errors import InputError, PipelineError
from flowecg.runtime.folder import applied_edits, read_info
from flowecg.runtime.study import SEGMENTS_FILE, SUMMARY_FILE, study_warnings
from flowecg.viewer.records.analysis import checked_info
from flowecg.viewer.records.compared import ComparedRecord, scores_by_record
from flowecg.viewer.records.history import History
from flowecg.viewer.records.record import Record
from flowecg.viewer.records.result import ResultRecord
from flowecg.viewer.rerun import complete_from_recording
from flowecg.viewer.server import sentence
from flowecg.viewer.tables import Tables, is_inside, rows_of

_MOST_OPEN_RECORDS = 2
_PENDING = "edits to rerun"
Row = dict[str, Any]


@dataclass(frozen=True)
class _Entry:
    name: str
    open: Callable[[], Record]


class Folder:
    """A record is opened when it is asked for, and only the latest few stay open."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._open: dict[int, Record] = {}
        self.lock = threading.RLock()
        """To be held while a record is in use."""
        self.rerun_lock = threading.Lock()
        self.is_single = bool(read_info(self.path))
        self._manifest = read_manifest(self.path)
        self._compared = Tables(self.path, () if self.is_single else listed_files(self.path))
        if self.is_single:
            checked_info(self.path)
            self._entries = [_Entry(self.path.name, partial(_open_result, self.path))]
        elif self._compared.names:
            self._entries = [
                _Entry(each["name"], partial(ComparedRecord, self.path, self._manifest, each))
                for each in self._manifest.get("records", ())
            ]
        else:
            self._entries = [_Entry(e.name, partial(_open_result, e)) for e in self._results()]
            if not self._entries:
                raise PipelineError(
                    f"{path} holds no result. Give a folder that `flowecg run` or "
                    "`flowecg compare` wrote, such as out/demo."
                )

    def record(self, number: int) -> Record:
        if not 0 <= number < len(self._entries):
            raise InputError("there is no such record. Go back to the list.")
        record = self._open.pop(number) if number in self._open else self._entries[number].open()
        self._open[number] = record
        if len(self._open) > _MOST_OPEN_RECORDS:
            self._open.pop(next(iter(self._open))).close()
        return record

    def close(self) -> None:
        for record in self._open.values():
            record.close()

    def listing(self) -> dict[str, Any]:
        listing = self._comparison() if self._compared.names else self._cohort()
        rows: list[Row] = listing["rows"]
        numbers = {entry.name: number for number, entry in enumerate(self._entries)}
        pending = [numbers[row["record"]] for row in rows if row.pop(_PENDING, 0)]
        columns = list(dict.fromkeys(name for row in rows for name in row))
        return listing | {
            "name": self.path.name,
            "columns": columns,
            "pending": pending,
            "rows": [[row.get(name) for name in columns] for row in rows],
            "links": [numbers.get(row["record"]) if _can_open(row) else None for row in rows],
        }

    def _results(self) -> list[Path]:
        """The result folders inside this one, less those that a run is still writing."""
        inside = sorted(self.path.glob("[!.]*")) if self.path.is_dir() else []
        return [each for each in inside if is_inside(self.path, each) and read_info(each)]

    def _cohort(self) -> dict[str, Any]:
        rows = {entry.name: _result_row(self.path / entry.name) for entry in self._entries}
        # A record that failed early has no folder; only the cohort's table knows of it.
        tables = Tables(self.path, [SUMMARY_FILE])
        if summary := tables.read(tables.having("record", "error")):
            for name, error in zip(summary["record"], summary["error"], strict=True):
                if error:
                    rows.setdefault(name, {"record": name})["error"] = error
        segments = Tables(self.path, [SEGMENTS_FILE])
        table = segments.read(segments.having("record", "name"))
        shown = {"name": SEGMENTS_FILE, "columns": list(table), "rows": rows_of(table)}
        return {
            "kind": "cohort",
            "rows": list(rows.values()),
            "tables": [shown] if table else [],
            "notices": [sentence(each) for each in study_warnings(self.path)],
        }

    def _comparison(self) -> dict[str, Any]:
        tables, names = self._compared, self._compared.names
        rows: dict[str, Row] = {entry.name: {"record": entry.name} for entry in self._entries}
        for record, subject, scores in scores_by_record(tables):
            rows.setdefault(record, {"record": record})[f"F1 of {subject}"] = scores["f1"]
        pooled = {
            name: tables.read([name]) for name in names if name not in tables.having("record")
        }
        notices = list(tables.problems)
        if not self._manifest:
            notices.append("This comparison was saved without its marks. Run it again to see them.")
        elif not self._entries:
            notices.append("This comparison scores no beats, so there are only its tables.")
        return {
            "kind": "comparison",
            "rows": list(rows.values()),
            "tables": [
                {"name": name.capitalize(), "columns": list(table), "rows": rows_of(table)}
                for name, table in pooled.items()
            ],
            "notices": notices,
        }


def _can_open(row: Row) -> bool:
    """A run that failed part of the way has a length, and something to show."""
    return "minutes" in row or "error" not in row


def _open_result(folder: Path) -> Record:
    complete_from_recording(folder)
    return ResultRecord(folder, checked_info(folder))


def _result_row(folder: Path) -> Row:
    """From the result itself, which is newer than the cohort's table after a rerun."""
    try:
        info = checked_info(folder)
    except InputError as error:
        return {"record": folder.name, "error": str(error)}
    source = info["input"]
    history = History(folder, source["fs"], applied := applied_edits(info))
    pending = history.changes_since(applied)
    edits = f"{len(history.steps)}" + (f", {pending} to rerun" if pending else "")
    row = {
        "record": folder.name,
        "edits": edits if history.steps or pending else None,
        _PENDING: pending,
        "minutes": round(source["samples"] / source["fs"] / 60, 1),
        "warnings": len(info.get("warnings", ())),
    }
    if not info["completed"]:
        return row | {"error": info.get("error", "not finished")}
    return row | {name: value for name, value in info["summary"].items() if name not in row}
