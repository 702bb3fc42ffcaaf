"""Small CSV files that people write by hand or save from a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flowecg.kit.errors import InputError
from flowecg.kit.text import is_western, sniff_encoding

_MOST_BYTES = 1 << 26
_HEADER_WITHIN_LINES = 20
_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class CsvRow:
    """One row. Indexing by a column's name in lower case gives its text, or "" if it has none."""

    path: Path
    line: int
    cells: Mapping[str, str]
    delimiter: str
    is_decoded: bool = True
    """False if the file's code page is unknown. A cell that is not plain ASCII is then refused."""

    def __getitem__(self, column: str) -> str:
        text = self.cells.get(column, "")
        if not (self.is_decoded or f"{column}{text}".isascii()):
            raise self.error(
                "the file is not in Unicode and does not state its code page, so "
                f"{column if text.isascii() else text!r:.40} may be garbled. "
                'Save it as UTF-8 ("CSV UTF-8" in Excel).'
            )
        return text

    def error(self, problem: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {self.line}: {problem}")

    def number(self, column: str) -> float:
        """A finite number. A decimal comma counts if it cannot be a separator of thousands."""
        text = self[column]
        if self.delimiter == ";" or not _GROUPED.fullmatch(text):
            text = text.replace(",", ".")
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            raise self.error(f"{column} is {self[column]!r:.40}. Write a plain number.")
        return float(text)

    def whole_number(self, column: str) -> int:
        """An integer. `12.000` is refused, since it may be twelve thousand."""
        value = self.number(column)
        if _GROUPED.fullmatch(self[column]) or not value.is_integer():
            raise self.error(
                f"{column} is {self[column]!r:.40}. Write a whole number without separators."
            )
        return int(value)


def read_csv_rows(path: Path, required: Sequence[str]) -> list[CsvRow]:
    """The rows below the header that names the `required` columns, in any usual dialect.

    Empty rows, and lines that start with #, are passed over.
    """
    text, is_decoded = _text(path)
    lines = io.StringIO(text, newline=None).readlines()
    at, delimiter, header = _header(path, lines, required)
    reader = csv.reader(lines[at + 1 :], delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            values = [cell.strip().strip("\x1a\0") for cell in cells]
            if not any(values) or values[0].startswith("#"):
                continue
            named = dict.fromkeys(header, "") | dict(zip(header, values, strict=False))
            rows.append(CsvRow(path, at + 1 + reader.line_num, named, delimiter, is_decoded))
            if any(values[len(header) :]):
                raise rows[-1].error("it has more cells than the header. Quote or remove them.")
    except csv.Error as error:
        raise InputError(f"{path}, line {at + 1 + reader.line_num}: {error}.") from error
    return rows


def has_columns(path: Path, required: Sequence[str]) -> bool:
    """Whether the file is a table whose header names these columns."""
    try:
        _header(path, io.StringIO(_text(path)[0], newline=None).readlines(), required)
    except InputError:
        return False
    return True


def _text(path: Path) -> tuple[str, bool]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is larger than {_MOST_BYTES >> 20} MB. Is it the right file?")
    text = content.decode(encoding := sniff_encoding(content), errors="replace")
    return text, "\ufffd" not in text and (encoding != "cp1252" or is_western(text))


def _header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in _DELIMITERS:
            names = [each.strip().strip("\"'").casefold() for each in line.split(delimiter)]
            if set(required) <= set(names):
                return at, delimiter, names
    raise InputError(
        f"{path}, line 1: the header must name the columns {', '.join(required)}. Add that line."
    )
