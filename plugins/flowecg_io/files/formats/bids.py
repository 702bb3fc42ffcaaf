"""BIDS `_physio.tsv.gz`: rows without a heading, and a JSON file that names them."""

import contextlib
import functools
import gzip
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import InputError, ReadOptions, Recording, sniff_encoding

from ..limits import HEAD_BYTES, MAX_HEADER_BYTES, check_signal_count, check_size, check_unpacked
from ..names import SignalKind, plain_name, plain_unit, signal_kind
from ..text.cells import Notation
from ..text.find_layout import layout_of
from ..text.layout import Column, Layout
from ..text.lines import file_encoding, pieces
from ..text.preamble import Heading, Preamble
from ..text.recording import table_recording
from ..text.settings import TextSettings
from .archives import damaged_archive
from .bids_files import sidecars, with_events


def open_recording(path: Path, options: ReadOptions) -> Recording:
    recording = table_recording(read_layout(path, options), options)
    # StartTime is the first sample's, counted from the start of the scan, as the events are.
    if (start_s := _number(_metadata(path), "StartTime")) is None:
        options.warn("the JSON has no StartTime, so events are counted from the first sample.")
    zero_s = 0.0 - (start_s or 0.0)
    recording = replace(recording, details={**recording.details, "events_zero_s": zero_s})
    return with_events(recording, path, options, zero_s)


def read_layout(path: Path, options: ReadOptions) -> Layout:
    facts = _metadata(path)
    names, fs = facts.get("Columns"), _number(facts, "SamplingFrequency") or 0.0
    if not isinstance(names, list):
        raise InputError(f"the JSON of {path.name} does not list its Columns. Add them.")
    check_signal_count(len(names))
    headings = dict(enumerate(_heading(str(name), facts.get(str(name))) for name in names))
    settings = TextSettings.of(options).model_copy(update={"packets": False})
    layout = layout_of(_text(path), "utf-8", settings)
    filled = {each.index: each for each in layout.columns}
    if layout.width < len(names) or max(filled) >= len(names):
        raise InputError(
            f"{path.name} has {layout.width} columns, and its JSON lists {len(names)}. Correct "
            "one of them."
        )
    # A column may be empty at first, while an electrode is off.
    empty = Column(0, "", "", None, Notation(), np.full(len(layout.head), np.nan))
    columns = [
        replace(filled.get(index, empty), index=index, **vars(heading))
        for index, heading in headings.items()
    ]
    return replace(layout, columns=columns, headings=headings, preamble=Preamble([fs] * (fs > 0)))


def _metadata(path: Path) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for file in sidecars(path, "physio.json"):
        check_size("a JSON file", file.stat().st_size, MAX_HEADER_BYTES)
        content = file.read_bytes()
        try:
            facts |= json.loads(content.decode(sniff_encoding(content), errors="replace"))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{file.name} is no JSON object ({error}). Correct it.") from error
    return facts


def _number(facts: dict[str, Any], key: str) -> float | None:
    with contextlib.suppress(LookupError, TypeError, ValueError, OverflowError):
        if math.isfinite(value := float(facts[key])):
            return value
    return None


def _heading(name: str, about: object) -> Heading:
    """`cardiac` may be a pulse as well, so only its description or its shape can tell."""
    about = about if isinstance(about, dict) else {}
    words = f"{about.get('LongName', '')} {about.get('Description', '')}"
    is_ecg = name.casefold() == "cardiac" and signal_kind(words, "") == SignalKind.ECG
    return Heading(plain_name(name), plain_unit(str(about.get("Units", ""))), is_ecg or None)


def _text(path: Path) -> Callable[[], Iterator[str]]:
    if path.suffix.lower() != ".gz":
        return functools.partial(pieces, path, file_encoding(path))
    with damaged_archive(), gzip.open(path) as content:
        encoding = sniff_encoding(content.read(HEAD_BYTES))
        while content.read(1 << 20):
            check_unpacked(content.tell(), path.stat().st_size)
    return functools.partial(pieces, path, encoding, gzip.open)
