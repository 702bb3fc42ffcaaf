"""What separates the columns."""

import csv
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flowecg import InputError

from ..names import is_interval_name, known_unit
from .cells import Notation, are_whole
from .packets import join_lists
from .stamps import is_stamp

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": ""}
PADDING = " \t,;|\"'\xa0"
_QUOTED = re.compile(r'"[^"]*"')
_COMMA_NUMBER = r"[-+−]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"
_ONE_COMMA_NUMBER = re.compile(_COMMA_NUMBER)
_SPACED_COMMA_NUMBERS = re.compile(rf"{_COMMA_NUMBER}(?: +{_COMMA_NUMBER})+")
_WRAPPED = re.compile(r'^"([^"\n]*)"[,;]*$', re.MULTILINE)
_SPLIT_DECIMAL = re.compile(r'(?<=\d)"?[,;\t] ?"?(?=\d)')
_THOUSANDTHS = re.compile(r"[-+−]?\d+,\d{3}")
SERIAL_MONITOR_ARROW = " -> "
_MOST_SPLIT_COLUMN = 4
_MAJORITY = 0.8
_MANY_FRACTIONS = 40  # Among so many, one in ten would start with a zero.
_MAX_QUOTED_CHARS = 100_000  # The csv module refuses longer fields.


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    """A space stands for any run of blanks, and "" for a single column."""

    wrapped: bool = False
    """Whether a spreadsheet has taken each line for one cell, and quoted it."""
    split_decimals: bool = False
    """Whether a spreadsheet has taken decimal commas for delimiters, as in `-30;002`."""
    decimal_column: int | None = None
    """The column whose decimal comma is the delimiter too, as in `-30,002,note`."""
    lists: bool = False
    """Whether a bracketed or quoted list of numbers is one cell."""
    arrows: bool = False
    """Whether an arrow follows each row's time, as in the Arduino serial monitor."""

    def normalised(self, text: str) -> str:
        if self.lists:
            text = join_lists(text)
        if self.wrapped:
            text = _WRAPPED.sub(r"\1", text)
        if self.split_decimals:
            text = _SPLIT_DECIMAL.sub(",", text)
        if self.decimal_column is not None:
            mark = re.escape(self.delimiter)
            whole = rf"(?m)^((?:[^{mark}\n]*{mark}){{{self.decimal_column}}}[-−]?\d+)"
            text = re.sub(rf"{whole}{mark}(?=\d+\b)", r"\1.", text)
        return text.replace(SERIAL_MONITOR_ARROW, self.delimiter or " ") if self.arrows else text

    def split(self, line: str) -> list[str]:
        if not self.delimiter:
            return [line.strip(PADDING)]
        if self.delimiter == " ":
            line = line.strip(" \t,;")
        if '"' in line and len(line) < _MAX_QUOTED_CHARS:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return line.split() if self.delimiter == " " else line.split(self.delimiter)


def find_dialect(body: Sequence[str], heading: str) -> Dialect:
    """`body` holds rows of data, and `heading` is the last line of words above them."""
    inner = [_WRAPPED.sub(r"\1", line) for line in body]
    if _most([line != old and _holds_cells(line) for line, old in zip(inner, body, strict=True)]):
        return Dialect(_delimiter(inner, heading.strip(PADDING)), wrapped=True)
    joined = [_SPLIT_DECIMAL.sub(",", line).strip(PADDING) for line in body]
    if _most([bool(_THOUSANDTHS.fullmatch(line)) for line in joined]) and _has_fractions(joined):
        return Dialect("", split_decimals=True)
    dialect = Dialect(_delimiter(body, heading))
    if dialect.delimiter in (",", ";", "\t"):
        return replace(dialect, decimal_column=_split_column(list(map(dialect.split, body))))
    return dialect


def _split_column(rows: Sequence[list[str]]) -> int | None:
    """A signed column that is followed by its own decimals: unsigned, and padded with zeros."""
    for index in range(min(min(map(len, rows)) - 1, _MOST_SPLIT_COLUMN)):
        pairs = [f"{row[index]},{row[index + 1]}" for row in rows]
        split = [pair for pair in pairs if _THOUSANDTHS.fullmatch(pair)]
        is_signed = any(pair.startswith(("-", "−")) for pair in split)
        if len(split) >= _MAJORITY * len(pairs) and is_signed and _has_fractions(split):
            return None if _rises([float(pair[-3:]) for pair in split]) else index
    return None


def _holds_cells(line: str) -> bool:
    return Notation().read(line) is None and not is_stamp(line)


def _has_fractions(lines: Sequence[str]) -> bool:
    """Whether lines such as `-30,002` show by their zeros that they are one number each."""
    pairs = [line.replace("−", "-").split(",") for line in lines if _THOUSANDTHS.fullmatch(line)]
    has_zeros = any(first == "-0" or second[0] == "0" for first, second in pairs)
    return has_zeros and not are_whole(lines) and not _rises([float(first) for first, _ in pairs])


def _delimiter(body: Sequence[str], heading: str) -> str:
    bare = [_QUOTED.sub("q", line).rstrip() for line in body]
    if _names_columns(heading) and not set(heading) & set("\t;|"):
        # The other marks may then stand between the values of the last cell.
        tails = [line.split(",", heading.count(","))[-1] for line in bare if "," in line]
        are_packets = _most(
            [len(re.findall("[;|]", tail)) > 2 and "," not in tail for tail in tails]
        )
        if 2 * len(tails) > len(bare) and (are_packets or is_interval_name(heading.split(",")[-1])):
            return ","
    for delimiter in "\t;|":
        if _most([delimiter in line for line in bare]):
            return delimiter
    trimmed = [line.strip(" ,;") for line in bare]
    if any("," in line for line in trimmed):
        if _most([bool(_SPACED_COMMA_NUMBERS.fullmatch(line)) for line in trimmed]):
            return " "
        numbers = [line for line in trimmed if _ONE_COMMA_NUMBER.fullmatch(line)]
        if len(numbers) >= _MAJORITY * len(trimmed):
            return "," if _commas_separate(numbers, heading) else ""
    if _most(["," in line for line in trimmed]):
        return ","
    has_edges = _most(["," in line for line in bare])
    is_spaced = _most([len(line.split()) > 1 and not is_stamp(line) for line in trimmed])
    return " " if is_spaced else "," if _names_columns(heading) or has_edges else ""


def _most(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _names_columns(heading: str) -> bool:
    """Whether the line is two or more names, and not a key with its unit or value."""
    cells = [cell for cell in Dialect(",").split(heading) if cell.strip()]
    return len(cells) > 1 and not (known_unit(cells[-1]) or cells[-1].strip()[0].isdecimal())


def _commas_separate(lines: Sequence[str], heading: str) -> bool:
    """Whether lines such as `512,469` are two columns, and not one with a decimal comma."""
    pairs = [line.replace("−", "-").split(",") for line in lines if "," in line]
    if not _most(["," in line for line in lines]) or are_whole(lines):
        return _names_columns(heading)
    firsts = [float(first) for first, _ in pairs]
    if firsts[-1] - firsts[0] > 2 and _rises(firsts):
        return True
    if any(first == "-0" or re.match(r"0\d", second) for first, second in pairs):
        return False
    if _names_columns(heading) or _cannot_be_fractions({second for _, second in pairs}):
        return True
    if heading or all(0 <= first <= 2 for first in firsts):  # RR intervals in seconds.
        return False
    raise InputError(
        f"a line such as {','.join(pairs[0])[:40]!r} may be two columns or one number with a "
        "decimal comma. Add --set ecg.delimiter=comma for columns, or ecg.delimiter=none."
    )


def _cannot_be_fractions(seconds: set[str]) -> bool:
    """Of what follows the commas, given that none of it starts with a zero."""
    lengths = set(map(len, seconds))
    is_unevenly_padded = len(lengths) > 1 and any(each.endswith("0") for each in seconds)
    return is_unevenly_padded or len(seconds) >= _MANY_FRACTIONS or seconds <= {"0", "1"}


def _rises(values: Sequence[float]) -> bool:
    steps = [after - before for before, after in itertools.pairwise(values)]
    return sum(step < 0 for step in steps) <= 0.1 * sum(step > 0 for step in steps)
