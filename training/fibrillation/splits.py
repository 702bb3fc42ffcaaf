"""Which records are fitted on. The others are held out, and the benchmarks publish from them."""

import csv
from pathlib import Path

_MITDB_DS1 = (
    *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122),
    *(124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
)
_MITDB_PACED = (102, 104)
_HELD_OUT_EVERY = 3
_VENTRICULAR_FOLDS = 6


def training_records(data: Path, database: str) -> list[Path]:
    held_out = set(held_out_records(data, database))
    return [header for header in _headers(data, database) if header not in held_out]


def held_out_records(data: Path, database: str) -> list[Path]:
    """All of afdb, MIT-BIH's DS2 with two paced records, and of the others every third record.

    Those of cudb and vfdb are only kept out of the choice of a design; see `ventricular_folds`.
    """
    headers = _headers(data, database)
    if database == "afdb":
        return headers
    if database == "mitdb":
        return [each for each in headers if int(each.stem) not in (*_MITDB_DS1, *_MITDB_PACED)]
    return headers[1::_HELD_OUT_EVERY]


def ventricular_folds(data: Path) -> list[list[Path]]:
    """For each member of the ventricular ensemble, the cudb and vfdb records that it never sees."""
    headers = _headers(data, "cudb") + _headers(data, "vfdb")
    return [headers[fold::_VENTRICULAR_FOLDS] for fold in range(_VENTRICULAR_FOLDS)]


def alivecor_labels(data: Path) -> dict[str, str]:
    """N (normal), A (fibrillation), O (other rhythm) or ~ (noisy), by record."""
    with (data / "alivecor" / "labels.csv").open(encoding="utf-8") as file:
        return {row["record"]: row["label"] for row in csv.DictReader(file)}


def _headers(data: Path, database: str) -> list[Path]:
    headers = sorted((data / database).glob("*.hea"))
    if not headers:
        raise SystemExit(
            f"{data / database} holds no records; docs/benchmarks.md says what goes there."
        )
    return headers
