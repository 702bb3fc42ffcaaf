"""A study's tables: what the result folders in one folder hold, a row per record or segment."""

import csv
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flowecg.kit.errors import FlowecgError
from flowecg.kit.text import spreadsheet_safe
from flowecg.runtime.folder import applied_edits, read_info, writing
from flowecg.runtime.row_files import Row, check_replaceable, starts_with, write_rows
from flowecg.runtime.run_record import LIBRARIES
from flowecg.runtime.stored import load
from flowecg.spec.segments import SEGMENTS

Info = Mapping[str, Any]
SUMMARY_FILE, SUMMARY_OPENING = "summary.csv", "record,path,status"
SEGMENTS_FILE, SEGMENTS_OPENING = "segments.csv", "record,name,start,end,start_s,end_s,"
# Figures of early nodes, which would move the columns of release 0.2.0.
_AT_THE_RIGHT = ("read_share", "unread_s", "edits")
_LISTED_RECORDS = 3


class Attempt(NamedTuple):
    """How the latest run of a record ended, which its folder may not tell."""

    path: str
    status: str
    error: str | None = None


def write_study(out: Path, attempts: Mapping[str, Attempt]) -> list[str]:
    """Write the tables of all the results in `out`, and give the warnings about them."""
    results, earlier = _results_in(out), _earlier_attempts(out)
    # A record that failed before it had a folder is known only from the table.
    failed = {
        name: each
        for name, each in earlier.items()
        if each.status == "failed" and name not in results and Path(each.path).exists()
    }
    attempts = failed | dict(attempts)
    names = [
        n for n in dict.fromkeys([*earlier, *attempts, *results]) if n in attempts or n in results
    ]
    rows = [_summary_row(name, results.get(name, {}), attempts.get(name)) for name in names]
    write_rows(out / SUMMARY_FILE, rows, _AT_THE_RIGHT)
    finished = [name for name in names if results.get(name, {}).get("completed")]
    return [*_write_segments(out, {name: results[name] for name in finished}), *_warnings(results)]


def refresh_study(folder: Path) -> list[str]:
    """After a run into `folder`, do the same for the study around it, if there is one."""
    out = folder.absolute().parent
    if not starts_with(out / SUMMARY_FILE, SUMMARY_OPENING):
        return []
    try:
        return write_study(out, {})
    except FlowecgError as error:  # The run itself has succeeded.
        return [f"the study's tables are not up to date: {error}"]


def study_warnings(out: Path) -> list[str]:
    """Why the results in `out` may not be comparable."""
    return _warnings(_results_in(out))


def _results_in(out: Path) -> dict[str, Info]:
    with writing(out):
        folders = sorted(each for each in out.iterdir() if not each.name.startswith("."))
    return {each.name: info for each in folders if (info := read_info(each))}


def _earlier_attempts(out: Path) -> dict[str, Attempt]:
    if not starts_with(path := out / SUMMARY_FILE, SUMMARY_OPENING):
        return {}
    with writing(path), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = [[_unguarded(cell) for cell in cells[:4]] for cells in csv.reader(file)]
    return {row[0]: Attempt(*row[1:]) for row in rows[1:] if len(row) == len(Attempt._fields) + 1}


def _unguarded(cell: str) -> str:
    return cell[1:] if spreadsheet_safe(cell[1:]) == cell else cell


def _summary_row(name: str, info: Info, attempt: Attempt | None) -> Row:
    source, is_completed = info.get("input") or {}, bool(info.get("completed"))
    error = None if is_completed else info.get("error", "the run did not complete.")
    attempt = attempt or Attempt(
        source.get("path") or "", "failed" if error else "completed", error
    )
    row = {
        "record": name,
        **attempt._asdict(),
        "warnings": len(info.get("warnings", ())),
        "fs": source.get("fs"),
        "duration_s": source["samples"] / source["fs"] if is_completed else None,
        "edits": len(applied_edits(info)) if is_completed else None,
    }
    summary = info["summary"] if is_completed else {}
    return row | {name: value for name, value in summary.items() if name not in row}


def _write_segments(out: Path, results: Mapping[str, Info]) -> list[str]:
    rows: list[Row] = []
    warnings, path = [], out / SEGMENTS_FILE
    for name, info in results.items():
        if SEGMENTS not in info["pipeline"]["nodes"]:
            continue
        try:
            table = (
                load(out / name)[SEGMENTS].to_pandas().rename(columns={"edits": "segment_edits"})
            )
        except (FlowecgError, KeyError):
            warnings.append(f"{path} lacks {name}, whose table cannot be read. Run it again.")
            continue
        edits = len(applied_edits(info))
        rows += [{"record": name, **row, "edits": edits} for row in table.to_dict("records")]
    if rows:
        check_replaceable(path, SEGMENTS_OPENING)
        write_rows(path, rows, _AT_THE_RIGHT)
        measured = {row["record"] for row in rows}
        if lacking := [name for name in results if name not in measured]:
            warnings.append(f"{path} has no row for {_listed(lacking)}. Run them with --segments.")
    elif starts_with(path, SEGMENTS_OPENING):
        with writing(path):
            path.unlink()
    return warnings


def _warnings(results: Mapping[str, Info]) -> list[str]:
    def grouped(key: Callable[[Info], Any]) -> dict[Any, list[str]]:
        groups: dict[Any, list[str]] = {}
        for name, info in results.items():
            if info["completed"]:
                groups.setdefault(key(info), []).append(name)
        return groups

    warnings = []
    methods, versions = grouped(_method), grouped(_versions)
    what = "pipelines"
    if len({name for name, _ in methods}) == 1:
        settings = [each for _, each in methods]
        differing = frozenset().union(*settings) - settings[0].intersection(*settings)
        what = f"settings of {_listed(sorted({key for key, _ in differing}))}"
    for differs, groups in ((what, methods), ("versions", versions)):
        if len(groups) > 1:
            parts = "; ".join(f"{key[0]} ({_listed(names)})" for key, names in groups.items())
            warnings.append(
                f"the study's results come from different {differs}: {parts}. Run them all again "
                "with one command, or move some folders away."
            )
    for path, names in grouped(lambda info: info["input"]["path"]).items():
        if path and len(names) > 1:
            warnings.append(
                f"the rows {_listed(names)} all come from {path}, which changed between their "
                "runs. If they are one subject's, remove the outdated folder."
            )
    return warnings


def _method(info: Info) -> tuple[str, frozenset[tuple[str, str]]]:
    """The pipeline's name, and its settings but those particular to a record or to the output."""
    settings = frozenset(
        (f"{name}.{key}", json.dumps(value, sort_keys=True))
        for name, node in info["pipeline"]["nodes"].items()
        if not node["use"].startswith(("source.", "sink."))
        for key, value in {"use": node["use"], **node.get("with", {})}.items()
        if key != SEGMENTS
    )
    return info["pipeline"].get("name") or "unnamed", settings


def _versions(info: Info) -> tuple[str]:
    own = {name: each for name, each in info.get("versions", {}).items() if name not in LIBRARIES}
    return (", ".join(f"{name} {version}" for name, version in sorted(own.items())),)


def _listed(names: list[str]) -> str:
    more = len(names) - _LISTED_RECORDS
    return ", ".join(names[:_LISTED_RECORDS]) + (f" and {more} more" if more > 0 else "")
