"""Sizes that no real recording exceeds. A file that does is refused."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flowecg import MAX_CHANNELS, InputError, Samples

HEAD_BYTES = 1 << 16
HEAD_LINES = 2000
MAX_LINE_CHARS = 1 << 20
MAX_HEADER_BYTES = 1 << 22
MAX_RECORD_BYTES = 1 << 26
MAX_DICOM_BYTES = 1 << 29
MAX_XML_BYTES = 1 << 27
MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 1_000_000
MAX_PHILIPS_VALUES = 1_000_000
MAX_FIT_BYTES = 1 << 26
MAX_HELD_BYTES = 1 << 30
"""Of what a library can only load whole."""
MAX_CELLS = 20_000_000
MAX_VARIABLES = 10_000
MAX_MATLAB_ARRAYS = 1_000_000
MAX_NESTING = 64
MAX_MEMBERS = 50_000
MAX_ANNOTATIONS = 1_000_000
MAX_UNPACKED_BYTES = 1 << 34
MAX_EXPANSION = 100
"""How many times its packed size a content may have, once it exceeds `_ALWAYS_UNPACKED_BYTES`."""
_ALWAYS_UNPACKED_BYTES = 1 << 26
MAX_VALUE = 1e100
"""A larger number in a text file is damage, and would overflow when squared."""
MAX_ANNOTATION_BYTES = 1 << 25
MAX_ARCHIVE_DEPTH = 2
MAX_INTERVALS = 5_000_000
MAX_GAP_S = 24 * 3600
MAX_MISSING_SAMPLES = 200_000_000


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def check_signal_count(count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"the file claims {count} signals; 1 to {MAX_CHANNELS} can be read. It must have a "
            "row per sample and a column per signal."
        )


def check_size(what: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{what} may have {most >> 20:,} MiB, and this has {size >> 20:,}. Export the ECG "
            "alone, or as EDF or CSV."
        )


def check_unpacked(size: int, packed_size: int) -> None:
    if size > min(max(MAX_EXPANSION * packed_size, _ALWAYS_UNPACKED_BYTES), MAX_UNPACKED_BYTES):
        raise InputError(
            f"the file unpacks to more than {MAX_EXPANSION} times its size, or to more than "
            f"{MAX_UNPACKED_BYTES >> 30} GiB. If it is a true recording, unpack it, or save it "
            "without compression."
        )


def check_annotation_count(count: int) -> None:
    if count > MAX_ANNOTATIONS:
        raise InputError(f"the file has more than {MAX_ANNOTATIONS:,} annotations. Split it.")


def cut_off(name: str, present: int, claimed: int, what: str) -> InputError:
    return InputError(
        f"{name} is cut off: it holds {present} of the {claimed} {what} that the header states. "
        "Copy or download it again."
    )


class GapFiller:
    """Turns missing time into blocks of NaN, and refuses more of it than the limits allow."""

    def __init__(self, fs: float, width: int, block_samples: int, *, endless: bool = False) -> None:
        """An `endless` stream has no limit on all its gaps together."""
        self.fs = fs
        self._width = width
        self._block_samples = block_samples
        self._allowed = math.inf if endless else MAX_MISSING_SAMPLES

    def admit(self, samples: float) -> None:
        """Count a gap against the limits."""
        self._allowed -= samples
        if not samples <= min(MAX_GAP_S * self.fs, MAX_MISSING_SAMPLES) or self._allowed < 0:
            raise InputError(
                f"time jumps by {samples / self.fs:.6g} s. A gap may last {MAX_GAP_S // 3600} "
                f"hours, and all gaps together {MAX_MISSING_SAMPLES:,} samples. Split the "
                "recording there, or correct its times."
            )

    def blocks(self, samples: int) -> Iterator[Samples]:
        for start in range(0, samples, self._block_samples):
            yield np.full((min(self._block_samples, samples - start), self._width), np.nan)
