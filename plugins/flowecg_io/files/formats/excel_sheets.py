"""A program that prints a workbook's sheets as text, in JSON, within a limit on its memory.

calamine copies a shared text into every cell that uses it, and aborts the process if memory runs
out. No check of the file foresees that in all its formats, so it runs in a process of its own.
"""

import contextlib
import datetime
import json
import re
import sys
from pathlib import Path
from typing import Any

DAMAGED = 3
"""The exit status if the library refuses the file."""


def _print_sheets(path: str, most_bytes: int, wanted: str | None = None) -> None:
    from python_calamine import CalamineWorkbook

    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    for place, name in enumerate(names):
        is_wanted = wanted in (None, name) or (wanted == str(place) and wanted not in names)
        print(json.dumps([name, _text(book.get_sheet_by_name(name)) if is_wanted else None]))


def _text(sheet: Any) -> str:
    rows = sheet.iter_rows() if sheet.height else ()
    return "".join("\t".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return re.sub(r"[\t\r\n]", " ", str(value))


if __name__ == "__main__":
    try:
        _print_sheets(sys.argv[1], int(sys.argv[2]), *sys.argv[3:])
    except MemoryError:
        raise
    except BaseException:  # A panic in the library's Rust is no Exception.
        sys.exit(DAMAGED)
