"""Which records of the databases without beat classes are left for the published figures."""

import csv
from pathlib import Path

VFDB_TEST = ("420", "426", "605", "614")
HEALTHY_TEST = ("16273", "17453", "19140")


def training_headers(data: Path, database: str) -> list[Path]:
    headers = sorted((data / database).glob("*.hea"))
    return [path for path in headers if path.stem not in VFDB_TEST + HEALTHY_TEST]


def training_alarms(data: Path) -> list[tuple[Path, str, bool]]:
    """The header, kind and truth of each alarm whose number is not divisible by 3."""
    with (data / "alarms" / "labels.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if int(row["record"][1:4]) % 3]
    return [
        (data / "alarms" / f"{row['record']}.hea", row["alarm"], row["true"] == "1") for row in rows
    ]
