"""The files that BIDS keeps beside a recording: its JSON and its events."""

import re
from dataclasses import replace
from pathlib import Path

from flowecg import InputError, ReadOptions, Recording, read_bids_events

_NAME = re.compile(r"(.*_|)(?:physio|i?eeg|meg)\.[\w.]+")
_DEEPEST = 3  # The subject, the session and the kind of data.


def sidecars(path: Path, ending: str) -> list[Path]:
    """The files with this ending that apply to `path`, the most general first.

    One applies if it lies beside `path` or above it in the data set, and `path` has all the
    `key-value` parts of its name.
    """
    if not (match := _NAME.fullmatch(path.name)):
        return []
    parts, above = set(match[1].split("_")), list(path.absolute().parents)
    depth = next((n + 1 for n, e in enumerate(above[:_DEEPEST]) if e.name.startswith("sub-")), 0)
    return [
        file
        for folder in above[depth::-1]
        for file in sorted(folder.glob(f"*{ending}"), key=lambda each: len(each.name))
        if parts.issuperset(file.name.removesuffix(ending).split("_"))
    ]


def with_events(
    recording: Recording, path: Path, options: ReadOptions, zero_s: float = 0.0
) -> Recording:
    """Adds the events that apply to `path`, unless the recording has spans of its own."""
    own = recording.annotations
    if any(each.end_s for each in own) or not (files := sidecars(path, "events.tsv")):
        return recording
    try:
        events = read_bids_events(files[-1], zero_s)
    except InputError as error:
        options.warn(f"the events are not read: {error}")
        return recording
    names = {each.name for each in events}  # The events often repeat the file's own markers.
    merged = [*events, *(each for each in own if each.name not in names)]
    return replace(recording, annotations=sorted(merged, key=lambda each: each.start_s))
