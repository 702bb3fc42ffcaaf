"""A WFDB record. wfdb's own writer needs the whole signal in memory, so this one streams."""

import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from flowecg import Indices, Samples
from flowecg_io.signal_sink.labels import distinct_labels, plain_ascii
from flowecg_io.signal_sink.spool import Spooled, replacing

_LABEL_CHARS = 60
_MOST_16_BIT_MV = 32.767
"""Up to here, 16 bits resolve a microvolt."""
_HIGHEST_GAIN = 1e15


def write_wfdb(
    path: Path, spool: Spooled, start_time: datetime | None
) -> tuple[list[str], Samples]:
    """Write the header `path` and its signal file; gives each channel's label and resolution."""
    path = path.with_stem(record_name(path.stem))
    peaks = np.abs(spool.extremes).max(axis=0)
    bits = 16 if spool.unit == "mV" and peaks.max() <= _MOST_16_BIT_MV else 32
    gains = fitting_gains(peaks, bits)
    signal_path = path.with_suffix(".dat")
    firsts, totals = _write_samples(signal_path, spool, gains, bits)
    first_line = record_line(path.stem, len(gains), spool.fs, spool.length, start_time)
    replace_text(path, [first_line, *signal_lines(signal_path, spool, bits, gains, firsts, totals)])
    return distinct_labels(spool.channels, _LABEL_CHARS), 1 / gains


def record_line(
    name: str, width: int, fs: float, length: int | None = None, start_time: datetime | None = None
) -> str:
    """WFDB has a place for the start time only after the length."""
    line = f"{name} {width} {_decimal(fs)}" + ("" if length is None else f" {length}")
    if start_time:
        fraction = f".{start_time.microsecond // 1000:03}" * (start_time.microsecond >= 1000)
        line += f" {start_time:%H:%M:%S}{fraction} {start_time:%d/%m/%Y}"
    return line


def signal_lines(
    path: Path, spool: Spooled, bits: int, gains: Samples, firsts: Indices, totals: Indices
) -> list[str]:
    labels = distinct_labels(spool.channels, _LABEL_CHARS)
    # A header without a unit would be read as mV.
    unit = "NU" if spool.unit == "unknown" else plain_ascii(spool.unit, _LABEL_CHARS)
    unit = re.sub(r"[^\w^%/-]", "_", unit)
    checksums = totals.astype(np.int16)
    return [
        f"{path.name} {bits} {_decimal(gains[index])}(0)/{unit} {bits} 0 {firsts[index]} "
        f"{checksums[index]} 0 {label}"
        for index, label in enumerate(labels)
    ]


def replace_text(path: Path, lines: Sequence[str]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write("\n".join(lines) + "\n")
        file.flush()
        os.fsync(file.fileno())


def record_name(stem: str) -> str:
    """WFDB allows few characters in a name; others are spelt in hex, so that names stay apart."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda found: f"_{ord(found[0]):x}", stem.replace(".", "_"))


def fitting_gains(peaks: Samples, bits: int) -> Samples:
    """The highest powers of ten that fit, since those keep whole counts and decimals exact."""
    highest = 2 ** (bits - 1) - 1
    room = highest / np.maximum(np.where(peaks > 0, peaks, 1.0), highest / _HIGHEST_GAIN)
    return np.array([float(f"1e{exponent:.0f}") for exponent in np.floor(np.log10(room))])


def _write_samples(
    path: Path, spool: Spooled, gains: Samples, bits: int
) -> tuple[Indices, Indices]:
    """Gives each channel's first value and sum."""
    missing = -(2 ** (bits - 1))
    firsts, totals = np.zeros((2, len(gains)), np.int64)
    with replacing(path) as partial, partial.open("wb") as file:
        for number, block in enumerate(spool.blocks()):
            digital = np.nan_to_num(np.rint(block * gains), nan=missing).astype(f"<i{bits // 8}")
            firsts = firsts if number else digital[0]
            totals += digital.sum(axis=0, dtype=np.int64)
            file.write(digital.tobytes())
    return firsts, totals


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")
