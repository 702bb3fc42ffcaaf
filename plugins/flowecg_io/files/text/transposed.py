"""A table with a row per signal, whose first row holds the times or is named as an ECG."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from flowecg import MAX_CHANNELS, InputError

from ..limits import MAX_LINE_CHARS
from ..names import SignalKind, is_time_name, signal_kind
from .cells import Notation
from .lines import after_lines

Text = Callable[[], Iterator[str]]
_MOST_ROWS = 16
_LOOKED_AT_CHARS = 1 << 16
_ROWS_AT_A_TIME = 1 << 15


def upright(text: Text, lines: Sequence[str]) -> Text | None:
    """The text with a column per signal; None if it is not of this kind. `lines` are its first."""
    first = next((n for n, line in enumerate(lines) if len(line) > 2 * MAX_CHANNELS), None)
    if first is None or first > _MOST_ROWS:
        return None
    line = lines[first][:_LOOKED_AT_CHARS].strip()
    separator = next((each for each in ("\t", ";", ", ", " ", ",") if line.count(each) > 32), "")
    cells = _split(line, separator[:1] or "\t")[:-1]
    if len(cells) < MAX_CHANNELS or not _starts_table(cells):
        return None
    rows = _filled_lines(text, first)
    if not 1 < len(rows) <= _MOST_ROWS:
        return None

    def turned() -> Iterator[str]:
        above = "".join(f"{each}\n" for each in lines[:first])
        table = itertools.zip_longest(*(_cells(text, row, separator[0]) for row in rows))
        while part := list(itertools.islice(table, _ROWS_AT_A_TIME)):
            if None in part[-1]:
                raise InputError("the long rows differ in length. Save a row per sample.")
            yield above + "".join("\t".join(row) + "\n" for row in part)
            above = ""

    return turned


def _starts_table(cells: Sequence[str]) -> bool:
    values = np.array([Notation().read(cell) for cell in cells[1:]], np.float64)
    name = cells[0].strip('"')
    is_named = is_time_name(name) or signal_kind(name, "") == SignalKind.ECG
    is_named = is_named and Notation().read(name) is None and bool(np.isfinite(values).all())
    return is_named or bool((np.diff(values) > 0).all())


def _filled_lines(text: Text, first: int) -> list[int]:
    """The numbers of the lines with digits, from `first`; not many more than are allowed."""
    found, number = set(), first
    for part in after_lines(text(), first):
        lines = part.split("\n")
        found |= {number + n for n, line in enumerate(lines) if re.search(r"\d", line)}
        number += len(lines) - 1
        if len(found) > _MOST_ROWS:
            break
    return sorted(found)


def _split(text: str, separator: str) -> list[str]:
    return text.split() if separator == " " else text.split(separator)


def _cells(text: Text, row: int, separator: str) -> Iterator[str]:
    rest = ""
    for part in after_lines(text(), row):
        line, line_end, _ = part.partition("\n")
        whole, found, rest = (rest + line).rpartition(separator)
        if len(rest) > MAX_LINE_CHARS:
            raise InputError("the long rows differ in their delimiter. Save a row per sample.")
        yield from _split(whole, separator) if found else ()
        if line_end:
            break
    yield from [rest] * bool(rest.strip())
