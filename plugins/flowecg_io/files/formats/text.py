"""Delimited text as a file. The package `text` beside this one interprets it."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path

from flowecg import ReadOptions, Recording

from ..text.find_layout import layout_of
from ..text.labchart import is_labchart
from ..text.layout import Layout
from ..text.lines import file_encoding, pieces
from ..text.recording import table_recording
from ..text.settings import TextSettings

_HEAD_CHARS = 1 << 16


def read_layout(path: Path, options: ReadOptions) -> Layout:
    return layout_of(*_text(path, options), TextSettings.of(options))


def open_recording(path: Path, options: ReadOptions) -> Recording:
    text, layout = _text(path, options)[0], read_layout(path, options)
    if not is_labchart(next(text(), "")[:_HEAD_CHARS].split("\n")):
        return table_recording(layout, options)
    from .labchart import text_recording

    return text_recording(text, layout, options)


def _text(path: Path, options: ReadOptions) -> tuple[Callable[[], Iterator[str]], str]:
    encoding = options.settings.get("encoding") or file_encoding(path)
    return functools.partial(pieces, path, encoding), encoding
