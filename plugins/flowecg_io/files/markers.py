"""An input's markers: where they lie at another rate, and what `flowecg info` says of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flowecg import Annotation, Recording

_LISTED_NAMES, _LISTED_TIMES = 50, 4


def at_rate(recording: Recording, stated_fs: float | None, fs: float | None) -> Recording:
    """Keeps the markers on their samples where the user overrules the file's rate."""
    if not (stated_fs and fs) or stated_fs == fs:
        return recording
    factor = stated_fs / fs
    return replace(
        recording,
        duration_s=recording.duration_s and recording.duration_s * factor,
        annotations=[
            Annotation(each.name, each.start_s * factor, each.end_s and each.end_s * factor)
            for each in recording.annotations
        ],
    )


def marker_facts(annotations: Sequence[Annotation]) -> dict[str, Any]:
    by_name: dict[str, list[Annotation]] = {}
    for each in annotations:
        by_name.setdefault(each.name, []).append(each)
    markers = {name: _times(by_name[name]) for name in list(by_name)[:_LISTED_NAMES]}
    if len(by_name) > _LISTED_NAMES:
        markers["..."] = f"{len(by_name) - _LISTED_NAMES} more names"
    return {"annotations": len(annotations), "markers": markers} if annotations else {}


def _times(markers: Sequence[Annotation]) -> str:
    times = [
        f"{each.start_s:.3f}" + (f" to {each.end_s:.3f}" if each.end_s else "")
        for each in markers[:_LISTED_TIMES]
    ]
    more = len(markers) - len(times)
    return f"{', '.join(times)} s" + f", and {more} more" * bool(more)
