"""Small tables with a row per record, as CSV."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flowecg.kit.errors import OutputError
from flowecg.kit.text import spreadsheet_safe
from flowecg.runtime.folder import write_whole, writing

Row = Mapping[str, Any]
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)


def write_rows(path: Path, rows: Sequence[Row], last: Sequence[str] = ()) -> None:
    """The columns come in the order in which they first appear, and then those in `last`."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [*(each for each in names if each not in last), *(e for e in last if e in names)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    write_whole(path, text.getvalue())


def check_replaceable(path: Path, *openings: str) -> None:
    """Refuse to replace a file of the user's: one that starts unlike the tables that we write."""
    if path.exists() and not starts_with(path, *openings):
        raise OutputError(
            f"{path} would be replaced, but this command did not write it. "
            "Move it, or choose another folder with -o."
        )


def starts_with(path: Path, *openings: str) -> bool:
    if not path.is_file():
        return False
    with writing(path), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(max(map(len, openings), default=0)).startswith(openings)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    is_number = isinstance(value, int) or _NEGATIVE_NUMBER.fullmatch(str(value))
    return value if value is None or is_number else spreadsheet_safe(str(value))
