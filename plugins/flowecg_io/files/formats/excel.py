"""Excel workbooks, through calamine. A sheet is passed on as text, so one set of rules serves."""

import contextlib
import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

from flowecg import InputError, ReadOptions, import_extra

from ..limits import MAX_CELLS, MAX_HELD_BYTES, check_size, check_unpacked
from ..names import SignalKind, is_interval_name, signal_kind
from ..text.find_layout import layout_of
from ..text.layout import Layout
from ..text.lines import BLOCK_CHARS
from ..text.settings import TextSettings
from . import excel_sheets
from .archives import checked_members, damaged_archive, open_member
from .parts import choose_one
from .safe_xml import refuse_entities

_SCAN_BYTES = 1 << 22
_LEAST_ROWS = 30
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]{1,9})\d""")
_LATE_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d{4,12})""")
_LEAST_MEMORY_BYTES = 1 << 28
_MEMORY_PER_BYTE = 20
_BYTES_PER_CELL = 32


def read_layout(path: Path, options: ReadOptions) -> Layout:
    wanted, settings = options.settings.get("sheet"), TextSettings.of(options)
    sheets = _sheets(path, wanted)
    names = list(sheets)

    def layout(name: str) -> Layout:
        text = sheets[name] or ""
        starts = range(0, len(text), BLOCK_CHARS)
        found = layout_of(lambda: (text[at : at + BLOCK_CHARS] for at in starts), "utf-8", settings)
        # By its index, since a sheet may be named after a person.
        return replace(found, details={"sheet": names.index(name)})

    if wanted is not None or len(names) == 1:
        read = [name for name in names if sheets[name] is not None]
        return layout(choose_one(read, "sheets", "sheet", wanted, names))
    layouts = {}
    for name in names:
        with contextlib.suppress(InputError):
            layouts[name] = layout(name)
    # Only the sources of beats have the setting `annotator`.
    wants_beats = "annotator" in options.settings
    long = [name for name, each in layouts.items() if len(each.head) >= _LEAST_ROWS or each.packets]
    named = [name for name in long if _is_named(name, layouts[name], wants_beats)]
    return layouts[choose_one(named or long or list(layouts), "sheets", "sheet", None, names)]


def _sheets(path: Path, wanted: str | int | None) -> dict[str, str | None]:
    """The text of each sheet; None for those that are not `wanted`."""
    import_extra("python_calamine", "excel")
    check_size("a workbook", size := path.stat().st_size, MAX_HELD_BYTES)
    is_zip = zipfile.is_zipfile(path)
    most_bytes = _LEAST_MEMORY_BYTES + (_checked_need(path) if is_zip else _MEMORY_PER_BYTE * size)
    command = [sys.executable, "-P", excel_sheets.__file__, str(path), str(most_bytes)]
    done = subprocess.run(command + [str(wanted)] * (wanted is not None), capture_output=True)
    if done.returncode == excel_sheets.DAMAGED:
        raise InputError("the workbook is damaged or encrypted. Save it again.")
    if done.returncode:
        raise InputError(
            f"the workbook's cells need more memory than the limit for its size, which is "
            f"{most_bytes >> 20:,} MiB. Save the sheet as CSV."
        )
    return dict(map(json.loads, done.stdout.splitlines()))


def _checked_need(path: Path) -> int:
    """The bytes to allow. The library allocates a sheet's rectangle, however little is filled."""
    cells = 0
    with damaged_archive(), zipfile.ZipFile(path) as archive:
        members = checked_members(archive)
        unpacked = sum(each.file_size for each in members)
        check_unpacked(unpacked, path.stat().st_size)
        check_size("an unpacked workbook", unpacked, MAX_HELD_BYTES)
        for member in members:
            columns, rows, block = 1, 1000, b""
            with open_member(archive, member) as content:
                while more := content.read(min(_SCAN_BYTES, member.file_size - content.tell())):
                    block = block[-32:] + more
                    if b"<!ENTITY" in block:
                        refuse_entities()
                    if member.filename.endswith(".xml"):
                        columns = max([columns, *map(_column_number, set(_COLUMN.findall(block)))])
                        rows = max([rows, *map(int, _LATE_ROW.findall(block))])
            if (cells := max(cells, columns * rows)) > MAX_CELLS:
                raise InputError(f"a sheet may span {MAX_CELLS:,} cells. Save it as CSV.")
    return _MEMORY_PER_BYTE * unpacked + 2 * _BYTES_PER_CELL * cells


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))


def _is_named(sheet: str, layout: Layout, wants_beats: bool) -> bool:
    names = [sheet, *(column.name for column in layout.columns)]
    if wants_beats:
        return any(is_interval_name(name) or re.search("(?i)beat|peak", name) for name in names)
    return any(signal_kind(name, "") == SignalKind.ECG for name in names)
