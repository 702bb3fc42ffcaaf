"""Which of a table's first lines are data, and how they split into cells."""

import re
from collections.abc import Sequence
from dataclasses import replace

from flowecg import InputError

from ..limits import HEAD_LINES
from .dialect import DELIMITERS, PADDING, SERIAL_MONITOR_ARROW, Dialect, find_dialect
from .lines import HAS_NUMBER
from .packets import Packets, find_packets, join_lists
from .settings import TextSettings

_BODY_LINES = 300
_MARKUP_LINES = 20
_LEAST_VALUES_IN_A_LINE = 32
_STARTS_AS_NUMBER = re.compile(r"[\s,;|\"'\[(]*[-+−]?[.,]?\d")
_MARKUP = re.compile(r"\s*(?:<[?!\w]|\[?\s*\{)")


def split_up(
    lines: list[str], settings: TextSettings
) -> tuple[list[str], str, Dialect, Packets | None]:
    """The lines in their plain form, `Layout.in_line`, and how their cells are found."""
    if _MARKUP.match("\n".join(lines[:_MARKUP_LINES])):
        raise no_table()
    joined = join_lists("\n".join(lines)).split("\n")
    body = data_lines(joined)
    is_one_list = len(body) == 1 and re.fullmatch(r"\[[^]]*]", joined[body[0]].strip(PADDING))
    if not is_one_list and any(joined[number] != lines[number] for number in body):
        dialect = replace(_dialect(joined, body, settings), lists=True)
        if packets := _packets(joined, body, dialect, settings):
            return dialect.normalised("\n".join(lines)).split("\n"), "", dialect, packets
    lines, in_line = _unfolded(lines)
    if not (body := data_lines(lines)):
        raise no_table()
    dialect = Dialect("") if in_line else _dialect(lines, body, settings)
    lines = dialect.normalised("\n".join(lines)).split("\n")
    return lines, in_line, dialect, None if in_line else _packets(lines, body, dialect, settings)


def no_table() -> InputError:
    return InputError(
        f"no rows of numbers were found in the first {HEAD_LINES} lines. A text file needs a "
        "row per sample; JSON is not read, nor XML other than aECG, MUSE and Philips. Export it "
        "as CSV."
    )


def data_lines(lines: Sequence[str]) -> list[int]:
    """The numbers of lines that are very likely data."""
    with_numbers = [
        number
        for number, line in enumerate(lines)
        if HAS_NUMBER.search(line) and not line.startswith("#")
    ]
    starting = [number for number in with_numbers if _STARTS_AS_NUMBER.match(lines[number])]
    return starting if 3 * len(starting) >= len(with_numbers) else with_numbers


def thinned(body: list[int]) -> list[int]:
    return body[:: len(body) // _BODY_LINES + 1]


def _unfolded(lines: list[str]) -> tuple[list[str], str]:
    """A line per value and their separator, if the only line of numbers is a long one."""
    numeric = [number for number, line in enumerate(lines) if _STARTS_AS_NUMBER.match(line)]
    if len(numeric) == 1:
        line = lines[numeric[0]].strip(PADDING)
        for separator in ("\t", ";", "|", ", ", " ", ","):
            if line.count(separator) >= _LEAST_VALUES_IN_A_LINE:
                values = [value for value in line.split(separator, HEAD_LINES)[:-1] if value]
                return lines[: numeric[0]] + values, separator[0]
    return lines, ""


def _dialect(lines: Sequence[str], body: list[int], settings: TextSettings) -> Dialect:
    rows = [lines[number] for number in thinned(body)]
    if settings.delimiter:
        dialect = Dialect(DELIMITERS[settings.delimiter])
    else:
        dialect = find_dialect(rows, _heading_line(lines, body))
    return replace(dialect, arrows=2 * sum(SERIAL_MONITOR_ARROW in row for row in rows) > len(rows))


def _packets(
    lines: Sequence[str], body: list[int], dialect: Dialect, settings: TextSettings
) -> Packets | None:
    names = dialect.split(_heading_line(lines, body))
    return find_packets(
        [dialect.split(lines[n]) for n in body[:_BODY_LINES]], names, settings.packets
    )


def _heading_line(lines: Sequence[str], body: list[int]) -> str:
    return next((line for line in reversed(lines[: body[0]]) if line.strip(PADDING + "`")), "")
