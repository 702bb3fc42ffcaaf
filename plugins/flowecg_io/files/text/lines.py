"""A text file in blocks of whole lines, whatever its encoding and line ends."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from flowecg import InputError, sniff_encoding

from ..limits import MAX_LINE_CHARS, read_head

BLOCK_CHARS = 1 << 19
HAS_NUMBER = re.compile(r"(?<![\w.])\d")
# Loggers pad with NUL, DOS ends with Ctrl-Z, and joined files have marks in the middle.
_NOISE = "\0\x1a\ufeff"
_PADDING = re.compile(b"(?:\0{4}){2,}")
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROL = 0.02


def is_text(head: bytes) -> bool:
    head = _PADDING.sub(b"", head)
    text = head.decode(sniff_encoding(head), errors="replace").rstrip(_NOISE)
    return len(_CONTROL.findall(text)) <= _MOST_CONTROL * len(text)


def file_encoding(path: Path) -> str:
    return sniff_encoding(_PADDING.sub(b"", read_head(path)))


def pieces(path: Path, encoding: str, opener: Callable[..., Any] = open) -> Iterator[str]:
    """The text, cut anywhere, with every line end as a line feed."""
    with opener(path, "rt", encoding=encoding, errors="replace") as file:
        try:
            while text := file.read(BLOCK_CHARS):
                for mark in _NOISE:
                    text = text.replace(mark, "")
                yield text
        except UnicodeError as error:
            raise InputError(f"the file is not in {encoding}: {error}. Set `encoding`.") from error


def whole_lines(parts: Iterator[str]) -> Iterator[str]:
    """Blocks of lines, each without its last line end."""
    rest = ""
    for part in parts:
        first_end = part.find("\n")
        if len(rest) + (len(part) if first_end < 0 else first_end) > MAX_LINE_CHARS:
            raise InputError(
                f"a line is longer than {MAX_LINE_CHARS:,} characters. Save a row per sample."
            )
        block, line_end, rest = (rest + part).rpartition("\n")
        if line_end:
            yield block
    if rest:
        yield rest


def after_lines(parts: Iterator[str], count: int) -> Iterator[str]:
    """The text without its first `count` lines."""
    for part in parts:
        *skipped, rest = part.split("\n", count)
        count -= len(skipped)
        if not count:
            yield rest
