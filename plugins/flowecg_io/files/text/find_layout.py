"""A table's layout, judged from its first lines."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowecg import InputError

from ..limits import HEAD_LINES, check_signal_count
from ..names import SignalKind, known_unit, signal_kind
from . import labchart
from .cells import Notation, is_missing, notation_of
from .dialect import PADDING
from .headings import find_headings
from .layout import Column, Layout, read_cells
from .lines import BLOCK_CHARS, HAS_NUMBER
from .packets import Packets
from .preamble import Heading, Preamble, read_preamble
from .settings import TextSettings
from .splitting import data_lines, no_table, split_up, thinned
from .transposed import upright

_RUN_LINES = 20
_MOST = 0.7
_WORD_OR_DATE = r"[^\W\d]{2}|\d:\d|\d[-/.]\d+[-/.]\d"
_FAULT_WORD = re.compile(r"(?i)\W*(?:err(?:or)?|fehler|invalid|missing|lost|overflow|x+)\W*|[?#*]+")
_DAMAGED_NUMBER = re.compile(r"[^\w\s]{0,4}[-+]?\d\S{0,24}")


@np.errstate(all="ignore")
def layout_of(text: Callable[[], Iterator[str]], encoding: str, settings: TextSettings) -> Layout:
    lines = _head(next(text(), ""))
    if is_labchart := labchart.is_labchart(lines):
        text = functools.partial(labchart.plain_text, text, settings.recording)
        lines = _head(next(filter(None, text()), ""))
    elif not (settings.packets or settings.recording is not None) and (
        turned := upright(text, lines)
    ):
        text, settings = turned, settings.model_copy(update={"delimiter": "tab"})
        lines = _head(next(text()))
    skipped = _polar_preamble(lines)
    polar_keys, lines = lines[:skipped], lines[skipped:]
    lines, in_line, dialect, packets = split_up(lines, settings)
    whole_rows = [dialect.split(line) for line in lines]
    rows = list(map(packets.firsts, whole_rows)) if packets else whole_rows
    notations, filled = _notations([rows[number] for number in thinned(data_lines(lines))])
    first = _first_row(rows, {index: notations[index] for index in filled})
    preamble = read_preamble(lines[:first], encoding)
    if _is_numeric_heading(rows[first : first + _RUN_LINES], bool(preamble.signals)):
        first += 1
    if is_labchart:
        count = len(rows[first]) - filled[0] - (not rows[first][-1].strip())
        preamble = replace(
            preamble, columns=labchart.column_headings(lines[:first], dialect, count)
        )
    headings = find_headings(lines[:first], dialect, filled, preamble)
    if skipped:
        headings = {filled[0]: Heading("RR", "ms")}
        preamble = Preamble(start_time=read_preamble(polar_keys, encoding).start_time)
    elif len(filled) == 1 and first and _is_unreadable_value(lines[:first]):
        first, headings = first - 1, {}
    kept = [n for n in range(first, len(rows)) if "".join(rows[n]).strip(PADDING)]
    data, head = [rows[n] for n in kept], [whole_rows[n] for n in kept]
    columns = _columns(data, notations, headings)
    if packets and not packets.of_intervals:
        columns = [_with_whole_packets(each, packets, head) for each in columns]
    widths = Counter(map(len, data))
    width = max(len(headings), filled[-1] + 1, *(n for n in widths if widths[n] > _RUN_LINES))
    return Layout(
        text,
        dialect,
        skipped + first,
        width,
        columns,
        preamble,
        settings,
        head,
        headings,
        packets,
        in_line,
        bool(first) and preamble == Preamble() and _resembles_data(rows[first - 1], columns),
    )


def _with_whole_packets(column: Column, packets: Packets, rows: Sequence[list[str]]) -> Column:
    if column.index not in packets.columns:
        return column
    cells = (cell for row in rows for cell in packets.values(row, column.index))
    notation = replace(column.notation, whole_below=0.0)
    head = read_cells(list(itertools.islice(cells, HEAD_LINES)), notation)
    return replace(column, notation=notation, head=head)


def _is_unreadable_value(above: Sequence[str]) -> bool:
    """Whether the line above a single column is no name, but a value such as `8?2` or `ERR`."""
    line = above[-1].strip(PADDING)
    if _FAULT_WORD.fullmatch(line):
        return True
    return bool(_DAMAGED_NUMBER.fullmatch(line)) and not re.search(_WORD_OR_DATE, line)


def _resembles_data(row: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether each cell holds a number near the column's first values, as in `about 55`."""
    for column in columns:
        cell = "".join(row[column.index : column.index + 1]).replace(",", ".")
        number, values = re.search(r"(?<![\w.])-?\d+\.?\d*", cell), column.head[:_RUN_LINES]
        if number is None or signal_kind(cell, "") == SignalKind.ECG:
            return False
        values = values[np.isfinite(values)]
        is_near = len(values) and np.abs(float(number[0]) - values).min() <= np.ptp(values)
        if not (is_near or column.notation.stamp):
            return False
    return not all(cell.strip().isdecimal() for cell in row)  # Such a row numbers the columns.


def _head(text: str) -> list[str]:
    """The first lines, with long runs of one mark for a missing value cut short."""
    lines = text.split("\n")
    if len(text) > BLOCK_CHARS // 2 and len(lines[-1]) < BLOCK_CHARS // 4:
        lines.pop()  # It may be incomplete.
    head: list[str] = []
    for line, run in itertools.groupby(lines):
        repeats = len(list(itertools.islice(run, HEAD_LINES)))
        # As pandas writes a gap in a single column; a spreadsheet writes an empty row so too.
        mark = "nan" if line == '""' and repeats > 2 else line
        is_gap = is_missing(mark) and mark.strip(PADDING + "-")
        head += [mark] * (min(repeats, _RUN_LINES) if is_gap else repeats)
        if len(head) >= HEAD_LINES:
            break
    return head[:HEAD_LINES]


def _polar_preamble(lines: Sequence[str]) -> int:
    """The lines of a Polar .hrm file before its intervals; 0 for any other file."""
    keys = [line.strip(PADDING).casefold().replace(" ", "") for line in lines]
    if "[hrdata]" not in keys:
        return 0
    if "interval=238" not in keys:
        raise InputError(
            "this Polar file holds heart rates at fixed times, which give neither an ECG nor "
            "RR intervals. Record in R-R mode."
        )
    return keys.index("[hrdata]") + 1


def _notations(rows: Sequence[list[str]]) -> tuple[dict[int, Notation], list[int]]:
    """The notation of each numeric column, and those of them that most rows fill."""
    width = max(map(len, rows))
    check_signal_count(width)
    notations, counts = {}, {}
    for index in range(width):
        cells = [row[index] for row in rows if index < len(row) and not is_missing(row[index])]
        if notation := notation_of(cells):
            notations[index], counts[index] = notation, len(cells)
    if 2 * max(counts.values(), default=0) < len(rows):
        raise no_table()
    return notations, [i for i in notations if counts[i] >= _MOST * max(counts.values())]


def _first_row(rows: Sequence[list[str]], notations: dict[int, Notation]) -> int:
    """The first row of data that is followed by more, and not by a heading."""

    def kind(row: list[str]) -> str:
        cells = [row[index] if index < len(row) else "" for index in notations]
        fits = [each.accepts(cell) for each, cell in zip(notations.values(), cells, strict=True)]
        missing = [is_missing(cell) for cell in cells]
        if all(missing):
            return "missing" if "".join(cells).strip(PADDING + "-") else "blank"
        numeric = [bool(HAS_NUMBER.search(cell)) for cell in cells]
        if fits[0] or all(map(max, fits, missing)) or (any(fits) and all(numeric)):
            return "data"
        return "damaged" if any(numeric) else "words"

    kinds = [(number, found) for number, row in enumerate(rows) if (found := kind(row)) != "blank"]
    for place, (number, found) in enumerate(kinds):
        following = [each for _, each in kinds[place : place + _RUN_LINES]]
        good = following.count("data") + following.count("missing")
        is_last_of_preamble = "words" in following[1:3] and len(following) > 3
        starts_run = found in ("data", "missing") and good >= _MOST * len(following)
        if starts_run and not is_last_of_preamble:
            return number
    raise no_table()


def _is_numeric_heading(rows: Sequence[list[str]], is_biopac: bool) -> bool:
    """Biopac's row of sample counts, or the column numbers that pandas writes."""
    cells = [cell.strip().removesuffix(" samples") for cell in rows[0] if cell.strip()]
    later = [cell for row in rows[1:] for cell in row]
    if is_biopac:
        counts = [Notation(whole_below=np.inf).read(cell) for cell in cells]
        return bool(later) and all(n > 1 and n % 1 == 0 for n in counts if n is not None)
    counts_up = cells == [str(number) for number in range(len(cells))]
    return counts_up and len(rows[0]) > 1 and sum("." in cell for cell in later) >= len(rows) - 1


def _columns(
    rows: Sequence[list[str]], notations: dict[int, Notation], headings: dict[int, Heading]
) -> list[Column]:
    columns = []
    # A named column may be empty at first, while an electrode is off.
    empty = {
        index: Notation()
        for index, heading in headings.items()
        if heading.name and all(is_missing("".join(row[index : index + 1])) for row in rows)
    }
    for index, notation in sorted((empty | notations).items()):
        heading = headings.get(index, Heading(""))
        if heading.unit == "unknown":
            heading = replace(heading, unit=known_unit(notation.unit) or "unknown")
        cells = [row[index] if index < len(row) else "" for row in rows]
        name = heading.name or notation.label.strip() or str(index)
        head = read_cells(cells, notation)
        columns.append(Column(index, name, heading.unit, heading.is_ecg, notation, head))
    return columns
