"""The annotation signals of EDF+: each data record's time, and named events and spans."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from flowecg import Annotation

from ..limits import check_annotation_count

Bytes = NDArray[np.uint8]

GAP_NOTE = "gaps are annotated"
"""In a signal's filter field: `sink.signal` has bridged its gaps, and marked them as below."""
GAP, PADDING, OF_SIGNAL = "gap", "padding", "@@"
_SECONDS = rb"\d{1,12}(?:\.\d{0,20})?"
_ONSET = re.compile(rb"[+-]%b(?=\x14)" % _SECONDS)
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_SECONDS, _SECONDS))
_SEPARATOR = 0x14
_MAX_NAME_CHARS = 200


def onset_s(annotations: Bytes) -> float | None:
    """The time of the data record that these bytes belong to."""
    match = _ONSET.match(annotations.tobytes())
    return float(match[0]) if match else None


def read_annotations(
    batches: Iterable[Bytes], places: Sequence[slice], origin_s: float
) -> list[Annotation]:
    found: list[Annotation] = []
    for records in batches:
        for number, place in enumerate(places):
            cells = records[:, place]
            # The first such signal has two separators in every record, after the record's time.
            has_more = (cells == _SEPARATOR).sum(axis=1) > (0 if number else 2)
            for cell in cells[has_more]:
                found += _parse(cell.tobytes(), origin_s)
        check_annotation_count(len(found))
    return sorted(found, key=lambda each: each.start_s)


def _parse(content: bytes, origin_s: float) -> Iterator[Annotation]:
    for onset, duration, texts in _LIST.findall(content):
        start_s = round(float(onset) - origin_s, 9)
        end_s = round(start_s + float(duration), 9) if duration and float(duration) else None
        for text in filter(None, texts.split(b"\x14")):
            yield Annotation(text.decode(errors="replace")[:_MAX_NAME_CHARS], start_s, end_s)
