"""The result folder of a comparison: its tables, and every series of marks for the viewer."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.compare.records import ScoredRecord
from flowecg.compare.references import Marks
from flowecg.compare.roles import ROLES
from flowecg.compare.scoring.beats import TOLERANCE_MS
from flowecg.compare.tables import TABLES
from flowecg.kit.errors import InputError, OutputError
from flowecg.kit.text import spreadsheet_safe
from flowecg.runtime.folder import REPORT_FILE, as_json, write_whole, writing
from flowecg.runtime.row_files import check_replaceable, write_rows

MANIFEST_FILE = "compare.json"
_MARKS_FOLDER = "marks"
_MARKS_HEADER = ("series", "sample", "label")
_FORMAT = 1


def read_manifest(folder: Path) -> dict[str, Any]:
    """The folder's compare.json, or nothing if it has no readable one of ours."""
    try:
        manifest = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    is_ours = isinstance(manifest, dict) and {"format", "contenders", "records"} <= set(manifest)
    return dict(manifest) if is_ours else {}


def read_marks(folder: Path, record: Mapping[str, Any]) -> dict[str, Marks]:
    """The beats of each series, for one of the manifest's `records`."""
    path = _marks_file(folder, record)
    rows: dict[str, list[list[str]]] = {spreadsheet_safe(name): [] for name in record["series"]}
    try:
        with path.open(encoding="utf-8", newline="") as file:
            for series, *cells in list(csv.reader(file))[1:]:
                rows[series].append(cells)
        tables = [np.array(each, dtype=str).reshape(-1, 2) for each in rows.values()]
        marks = [Marks(table[:, 0].astype(np.int64), table[:, 1]) for table in tables]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} cannot be read ({error}). Run compare again.") from error
    return dict(zip(record["series"], marks, strict=True))


def check_folder(out: Path, names: Sequence[str]) -> None:
    """Refuse, before any work, a folder in which a file of the user's would be replaced."""
    tables = [out / f"{name}.csv" for name in TABLES]
    openings = [f"{first}{role.noun}," for first in ("", "record,") for role in ROLES]
    for table in tables:
        check_replaceable(table, *openings)
    if not any(table.exists() for table in tables):
        check_replaceable(out / REPORT_FILE)
    if not read_manifest(out):
        check_replaceable(out / MANIFEST_FILE)
    if (folder := out / _MARKS_FOLDER).is_symlink() or folder.is_file():
        raise OutputError(
            f"{folder} is a file or a link. Move it, or choose another folder with -o."
        )
    for name in names:
        check_replaceable(folder / f"{name}.csv", ",".join(_MARKS_HEADER))


def save(out: Path, comparison: Mapping[str, Any], records: Sequence[ScoredRecord]) -> None:
    """Replace an earlier comparison, leaving nothing of it that would mislead."""
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        earlier = [_marks_file(out, each) for each in read_manifest(out).get("records", ())]
        for path in (out / MANIFEST_FILE, out / REPORT_FILE, *earlier):
            path.unlink(missing_ok=True)
        for name in TABLES:
            if comparison[name]:
                write_rows(out / f"{name}.csv", comparison[name])
            else:
                (out / f"{name}.csv").unlink(missing_ok=True)
        trial = records[0].trial
        manifest = {
            "format": _FORMAT,
            "kind": comparison["kind"],
            "contenders": [contender.label for contender in trial.contenders],
            "tolerance_ms": TOLERANCE_MS,
            "skip_s": trial.skip_s,
            "records": [_save_marks(out, each) for each in records if each.marks],
        }
        write_whole(out / MANIFEST_FILE, json.dumps(as_json(manifest), indent=2) + "\n")


def listed_files(out: Path) -> list[str]:
    names = [*(f"{name}.csv" for name in TABLES), REPORT_FILE]
    return [name for name in names if (out / name).exists()]


def _marks_file(folder: Path, record: Mapping[str, Any]) -> Path:
    """Only the name is taken from the manifest, so that an edited one leads nowhere else."""
    return folder / _MARKS_FOLDER / Path(record["marks"]).name


def _save_marks(out: Path, scored: ScoredRecord) -> dict[str, Any]:
    entry = {
        "name": scored.trial.name,
        "input": scored.input,
        "source": scored.source,
        "marks": f"{_MARKS_FOLDER}/{scored.trial.name}.csv",
        "series": list(scored.marks),
        "unscored": scored.unscored,
    }
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_MARKS_HEADER)
    for name, marks in scored.marks.items():
        series = [spreadsheet_safe(name)] * len(marks.samples)
        labels = {label: spreadsheet_safe(label) for label in np.unique(marks.labels).tolist()}
        cells = map(labels.get, marks.labels.tolist())
        writer.writerows(zip(series, marks.samples.tolist(), cells, strict=True))
    path = _marks_file(out, entry)
    path.parent.mkdir(exist_ok=True)
    write_whole(path, text.getvalue())
    return entry
