"""The one split of all records, by patient, that every trainer and benchmark reads.

Models are fitted on `training`. Settings are chosen, and the tests' floors set, on `validation`.
`test` is scored once for a release. A record that `manifest.csv` does not list is never used.
"""

import csv
import functools
import hashlib
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple, get_args

Part = Literal["training", "validation", "test"]
PARTS: tuple[Part, ...] = get_args(Part)
MANIFEST = Path(__file__).with_name("manifest.csv")


class Record(NamedTuple):
    database: str
    record: str
    patient: str
    """Unique over all databases."""
    checksum: str
    part: str

    def header(self, data: Path) -> Path:
        return data / self.database / f"{self.record}.hea"


def data_folder() -> Path:
    folder = os.environ.get("FLOWECG_DATA")
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Set FLOWECG_DATA to the folder of records, which `make data` fills.")
    return Path(folder).resolve()


@functools.cache
def databases() -> dict[str, dict[str, Record]]:
    """Every record, by database and name."""
    found: dict[str, dict[str, Record]] = {}
    with MANIFEST.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            found.setdefault(row["database"], {})[row["record"]] = Record(**row)
    return found


def record_of(header: Path) -> Record:
    return databases()[header.parent.name][header.stem]


def headers(database: str, *parts: Part) -> list[Path]:
    """The records of these parts, or of all parts. Warns of any that is not the listed one."""
    if unknown := set(parts) - set(PARTS):
        raise ValueError(f"{', '.join(unknown)} is no part; the parts are {', '.join(PARTS)}")
    data = data_folder()
    listed = [each for each in databases()[database].values() if each.part in (parts or PARTS)]
    if missing := [each.record for each in listed if not each.header(data).exists()]:
        raise SystemExit(
            f"{data / database} lacks {len(missing)} of its records, such as {missing[0]}. "
            f"Run `make data DATABASES={database}`."
        )
    if changed := [each.record for each in listed if not is_intact(each, data)]:
        warnings.warn(
            f"{len(changed)} records of {data / database}, such as {changed[0]}, differ from those "
            "in the manifest, so weights and figures will differ from the published ones.",
            stacklevel=2,
        )
    return [each.header(data) for each in listed]


def folds(records: Iterable[Path], count: int) -> list[list[Path]]:
    """The records in `count` groups for cross-validation, each patient in one group."""
    patients = {header: record_of(header).patient for header in records}
    fold = {name: number % count for number, name in enumerate(sorted({*patients.values()}))}
    return [[each for each in patients if fold[patients[each]] == k] for k in range(count)]


def labels(database: str, *parts: Part) -> dict[Path, dict[str, str]]:
    """The row of the database's `labels.csv` for each record of these parts."""
    records = headers(database, *parts)
    with (data_folder() / database / "labels.csv").open(encoding="utf-8", newline="") as file:
        rows = {row["record"]: row for row in csv.DictReader(file)}
    return {header: rows[header.stem] for header in records}


def checksum(header: Path) -> str:
    """Of a record's signal and annotation files. A header's comments vary between copies."""
    digest = hashlib.sha256()
    for path in _files_by_record(header.parent, header.parent.stat().st_mtime_ns)[header.stem]:
        if path.suffix != ".hea":
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def is_intact(record: Record, data: Path) -> bool:
    return record.header(data).exists() and checksum(record.header(data)) == record.checksum


@functools.cache
def _files_by_record(folder: Path, _changed_ns: int) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix in _SUFFIXES:
            files.setdefault(path.stem, []).append(path)
    return files


LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_SUFFIXES = {f".{each}" for each in ("hea", "dat", "mat", "atr", "qrs", "breath", *LUDB_LEADS)}
"""A whole download holds further files, which are not read."""
