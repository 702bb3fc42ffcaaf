"""BIDS `_physio.tsv.gz`: rows without a heading, and a JSON file that names them."""

import contextlib
import gzip
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowecg import InputError, ReadOptions, Recording, sniff_encoding

from ..limits import MAX_HEADER_BYTES, check_signal_count, check_size, check_unpacked
from ..names import SignalKind, plain_name, plain_unit, signal_kind
from ..text.find_layout import layout_of
from ..text.layout import Layout
from ..text.lines import file_encoding, pieces
from ..text.preamble import Heading, Preamble
from ..text.recording import table_recording
from ..text.settings import TextSettings
from .archives import damaged_archive
from .bids_files import sidecars, with_events


def open_recording(path: Path, options: ReadOptions) -> Recording:
    recording = table_recording(read_layout(path, options), options)
    # StartTime is the first sample's, counted from the start of the scan, as the events are.
    zero_s = 0.0 - _number(_metadata(path), "StartTime", 0.0)
    recording = replace(recording, details={**recording.details, "events_zero_s": zero_s})
    return with_events(recording, path, options, zero_s)


def read_layout(path: Path, options: ReadOptions) -> Layout:
    facts = _metadata(path)
    names, fs = facts.get("Columns"), _number(facts, "SamplingFrequency", 0.0)
    if not isinstance(names, list):
        raise InputError(f"the JSON of {path.name} does not list its Columns. Add them.")
    check_signal_count(len(names))
    headings = dict(enumerate(_heading(str(name), facts.get(str(name))) for name in names))
    settings = TextSettings.of(options).model_copy(update={"packets": False})
    if len(names) > 1 and not settings.delimiter:
        settings = settings.model_copy(update={"delimiter": "tab"})
    layout = layout_of(lambda: _text(path), "utf-8", settings)
    if layout.width != len(names):
        raise InputError(
            f"{path.name} has {layout.width} columns between tabs, and its JSON lists "
            f"{len(names)}. Correct one of them."
        )
    columns = [replace(each, **vars(headings[each.index])) for each in layout.columns]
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


def _number(facts: dict[str, Any], key: str, default: float) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(value := float(facts.get(key, default))):
            return value
    raise InputError(f"{key} in the JSON is {facts[key]!r:.40}. Write a number.")


def _heading(name: str, about: object) -> Heading:
    """`cardiac` may be a pulse as well, so only its description or its shape can tell."""
    about = about if isinstance(about, dict) else {}
    words = f"{about.get('LongName', '')} {about.get('Description', '')}"
    is_ecg = name.casefold() == "cardiac" and signal_kind(words, "") == SignalKind.ECG
    return Heading(plain_name(name), plain_unit(str(about.get("Units", ""))), is_ecg or None)


def _text(path: Path) -> Iterator[str]:
    if path.suffix.lower() != ".gz":
        yield from pieces(path, file_encoding(path))
        return
    size = 0
    with damaged_archive():
        for text in pieces(path, "utf-8", gzip.open):
            check_unpacked(size := size + len(text), path.stat().st_size)
            yield text
