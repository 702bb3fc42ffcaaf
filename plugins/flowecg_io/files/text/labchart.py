"""ADInstruments LabChart's text export: blocks of rows, each under a header of `Key=` lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from flowecg import InputError

from ..limits import check_annotation_count
from ..names import known_unit, plain_name, plain_unit
from .dialect import Dialect
from .lines import whole_lines
from .preamble import Heading

_KEYS = (
    "Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue"
)
_HEADER_LINE = re.compile(rf'"?({_KEYS})=(.*)')
_COMMENT = re.compile(r'(?:^|[\t ,;])"?#[*\d]+ ')
_EMPTY_LINE = re.compile(r'\n[ \t,;|"]*(?=\n)')
_RANGE = re.compile(r"[-+\d.,eE ]*")


@dataclass
class TextBlock:
    header: dict[str, str] = field(default_factory=dict)
    """Its lines, by their keys."""
    rows: int = 0
    first_row: str = ""
    last_row: str = ""
    comments: list[tuple[str, int, str]] = field(default_factory=list)
    """Each one's text, and the number and text of its row."""


def is_labchart(lines: Sequence[str]) -> bool:
    keys = {match[1] for match in map(_HEADER_LINE.match, lines[:20]) if match}
    return {"Interval", "ChannelTitle"} <= keys


def column_headings(above: Sequence[str], dialect: Dialect, count: int) -> list[Heading]:
    """For `count` columns of numbers. A unit that the user defined replaces that of the range."""
    fields = {}
    for match in filter(None, map(_HEADER_LINE.match, above)):
        cells = match[0].split("\t") if "\t" in match[0] else dialect.split(match[0])
        fields[match[1]] = [cell.strip(' "') for cell in cells[1:]]
    titles = fields.get("ChannelTitle", [])
    while titles and not titles[-1]:
        titles.pop()
    ranges, defined = ([*fields.get(key, []), *[""] * len(titles)] for key in ("Range", "UnitName"))
    channels = [
        Heading(plain_name(title), plain_unit(own.strip("*") or _RANGE.sub("", span, 1)))
        for title, span, own in zip(titles, ranges, defined, strict=False)
    ]
    return [Heading("time", "s")] * (count > len(titles)) + channels


def plain_text(
    text: Callable[[], Iterator[str]], wanted: int | None, blocks: list[TextBlock] | None = None
) -> Iterator[str]:
    """One header and all rows, or those of the `wanted` block. The rest is noted in `blocks`."""
    blocks = [] if blocks is None else blocks
    comments = 0
    for part in whole_lines(text()):
        kept = []
        is_plain = "=" not in part and "#" not in part
        for lines in [part] if is_plain else _runs(part):
            is_kept = wanted in (None, len(blocks) - 1)
            if match := _HEADER_LINE.match(lines):
                blocks += [TextBlock()] * (match[1] == "Interval" or not blocks)
                blocks[-1].header[match[1]] = lines
                if wanted is None:
                    _check_alike(blocks, match[1])
                kept += [lines] * (len(blocks) - 1 == (wanted or 0))
            elif blocks and is_kept:
                block = blocks[-1]
                rows, *notes = _COMMENT.split(lines) if "#" in lines else [lines]
                if rows := _EMPTY_LINE.sub("", f"\n{rows}\n").strip("\n"):
                    block.rows += rows.count("\n") + 1
                    block.first_row = block.first_row or rows.partition("\n")[0]
                    block.last_row = rows.rpartition("\n")[2]
                    kept.append(rows)
                place = max(block.rows - 1, 0), block.last_row
                block.comments += [(each.strip(' \t",;'), *place) for each in notes]
                comments += len(notes)
            check_annotation_count(comments + len(blocks))
        yield "".join(f"{each}\n" for each in kept)
    if wanted is not None and wanted >= len(blocks):
        raise InputError(
            f"there is no recording {wanted}: the blocks run from 0 to {len(blocks) - 1}."
        )


def _runs(part: str) -> Iterator[str]:
    """Each line with a key or a comment alone, and the lines between those together."""
    start = 0
    for mark in re.finditer("[=#].*", part):
        line_start = part.rfind("\n", 0, mark.start()) + 1
        yield part[start:line_start]
        yield part[line_start : mark.end()]
        start = mark.end()
    yield part[start:]


def _check_alike(blocks: Sequence[TextBlock], key: str) -> None:
    first, last = (_meaning(key, each.header.get(key, "")) for each in (blocks[0], blocks[-1]))
    if first != last and key in blocks[0].header:
        raise InputError(
            f"block {len(blocks) - 1} has another {key} than block 0. Read one block at a time, "
            "with --set ecg.recording=0, 1 and so on."
        )


def _meaning(key: str, line: str) -> list[str]:
    """What a header line says that must hold for every block."""
    words = re.sub('[",;]', " ", line).split()
    if key == "Range":
        return [unit for unit in map(known_unit, words) if unit]
    return words if key in ("Interval", "ChannelTitle", "UnitName") else []
