"""The names and units of columns, from the rows above the data."""

import itertools
import re
from collections.abc import Sequence

from flowecg import InputError

from ..names import (
    MAX_NAME_CHARS,
    SignalKind,
    folded,
    is_interval_name,
    is_time_name,
    known_unit,
    plain_unit,
    signal_kind,
    split_unit,
)
from .cells import Notation
from .dialect import PADDING, Dialect
from .preamble import Heading, Preamble, recoded

_ROWS_SEARCHED = 4
_NAME_CHARS = 8  # Padding to this sorts CH2 before CH10.
_OTHER_UNIT = re.compile(
    r"-|no_units|[\d.]+ sec|[\[(].*[\])]|.*h+:mm.*|m+:ss.*|%|bpm|g|mg|m/.*|deg.*|k?ohms?"
)
_PERSONAL = re.compile(r"name|patient|subject|birth|\bdob\b|\bnom|geburt|record|export")
_SPACED_NAME = re.compile(r"\S+(?: (?:[\[(][^\])]{0,24}[\])]|#))?")


def find_headings(
    above: Sequence[str], dialect: Dialect, filled: Sequence[int], preamble: Preamble
) -> dict[int, Heading]:
    """Headings by column index. `filled` lists the columns that have data in most rows."""
    if len(preamble.columns) >= len(filled):
        return dict(enumerate(preamble.columns, start=filled[0]))
    if preamble.lead and (len(filled) == 1 or preamble.rates) and not preamble.signals:
        return {filled[0]: Heading(preamble.lead, preamble.unit)}
    lines = [recoded(line, "utf-8") for line in above if line.strip(PADDING + "`-=#")]
    rows = [_cells(line, dialect, filled[-1] + 1) for line in lines[-_ROWS_SEARCHED:]]
    names, units = _names_and_units(rows, filled, dialect)
    headings = {}
    for index in range(max(len(names), len(units))):
        name, unit = split_unit(names[index] if index < len(names) else "")
        stated = plain_unit(units[index]) if index < len(units) else "unknown"
        if len(filled) == 1:
            name = _without_title(name)
        headings[index] = Heading(name, unit if stated == "unknown" else stated)
    signals = [i for i in filled if not is_time_name(headings.get(i, Heading("")).name)]
    if preamble.signals:
        signals.sort(key=lambda index: headings.get(index, Heading("")).name.zfill(_NAME_CHARS))
        headings |= zip(signals[-len(preamble.signals) :], preamble.signals, strict=False)
    return headings


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    is_number_sign = line[1:2] == dialect.delimiter != " "  # A column named "#".
    line = line if is_number_sign else line.lstrip("#%")
    cells = dialect.split(line)
    if dialect.delimiter == " " and len(cells) != width:
        options = (re.split(r"\s{2,}|[,;\t]", line.strip()), _SPACED_NAME.findall(line))
        fallback = cells if len(cells) < width else []
        cells = next((each for each in options if len(each) == width), fallback)
    if len(cells) > width:
        cells = _with_whole_brackets(cells, dialect.delimiter)
    return [cell.strip().strip("'\"").strip()[:MAX_NAME_CHARS] for cell in cells]


def _with_whole_brackets(cells: list[str], delimiter: str) -> list[str]:
    """A delimiter in an unquoted title, as in `ECG (II, filtered)`, would shift the later ones."""
    depths = list(itertools.accumulate(map(_opened_brackets, cells)))
    if depths[-1] or min(depths) < 0:
        return cells
    ends = [place + 1 for place, depth in enumerate(depths) if not depth]
    return [delimiter.join(cells[start:end]) for start, end in itertools.pairwise([0, *ends])]


def _opened_brackets(cell: str) -> int:
    return sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}"))


def _names_and_units(
    rows: Sequence[list[str]], filled: Sequence[int], dialect: Dialect
) -> tuple[list[str], list[str]]:
    units: list[str] = []
    for row, above in reversed(list(zip(rows, [[], *rows], strict=False))):
        is_under_names = not _is_known(row) and _are_names(above, filled) and _is_known(above)
        if not units and (_are_units(row) or (is_under_names and any(map(known_unit, row)))):
            units = row
        elif _are_names(row, filled):
            return row, units
        elif len(row) == filled[-1] > 1 and _are_names(["", *row], filled) and _is_known(row):
            _refuse_split_numbers(row, dialect)
            return ["", *row], units  # R leaves its column of row numbers unnamed.
        elif 1 < len(row) < len(filled) and _is_known(row):
            _refuse_split_numbers(row, dialect)
    return (units, []) if any(map(is_time_name, units)) else ([], units)


def _refuse_split_numbers(names: list[str], dialect: Dialect) -> None:
    if dialect.delimiter == "," and not any(re.search(r"^\d|\d[-:/]\d", name) for name in names):
        raise InputError(
            f"the rows have more cells than the {len(names)} column names. If commas serve both "
            "as delimiter and as decimal mark, export the file with semicolons or decimal points; "
            "otherwise name every column."
        )


def _are_units(row: list[str]) -> bool:
    cells = [cell.casefold() for cell in row if cell]
    known = [bool(known_unit(cell) or _OTHER_UNIT.fullmatch(cell)) for cell in cells]
    named = [signal_kind(cell, "unknown") == SignalKind.ECG and cell != "v" for cell in cells]
    is_biopac = any(re.fullmatch(r"ch\d+", cell) for cell in cells)
    has_names = is_biopac or any(named) or any(re.search("time|^value", cell) for cell in cells)
    has_names = has_names or any(map(is_interval_name, cells))
    return 2 * sum(known) >= len(cells) > 0 and not has_names


def _are_names(row: list[str], filled: Sequence[int]) -> bool:
    if len(row) <= filled[-1]:
        return False
    cells = [row[index] for index in filled]
    if len(cells) > 1 and len(set(cells)) == 1 and not _is_known(cells):
        return False
    if not all(cells[1:] or cells) or any(Notation().accepts(cell) for cell in cells):
        return False
    return _is_known(cells[1:]) or _is_known(cells[-1:]) or not _PERSONAL.search(folded(row[0]))


def _is_known(names: Sequence[str]) -> bool:
    return any(
        is_time_name(name) or is_interval_name(name) or signal_kind(name, "") == SignalKind.ECG
        for name in names
    )


def _without_title(name: str) -> str:
    """Words above a single column may be a title, and a title may name a person."""
    if len(re.split(r"[\s,;:]+", name)) == 1:
        return name
    if signal_kind(name, "") == SignalKind.ECG:
        return "ECG"
    return "RR" if is_interval_name(name) else ""
