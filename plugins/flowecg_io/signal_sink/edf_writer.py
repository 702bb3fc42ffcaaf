"""An EDF+ file. edfio needs the whole signal in memory and takes no gaps, so this one streams."""

import decimal
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flowecg import OutputError, Samples
from flowecg_io.files.formats.edf_annotations import GAP, GAP_NOTE, OF_SIGNAL, PADDING
from flowecg_io.signal_sink.bridging import bridged_blocks
from flowecg_io.signal_sink.labels import distinct_labels, plain_ascii
from flowecg_io.signal_sink.spool import Spooled, replacing

_NUMBER_CHARS = 8
_LABEL_CHARS = 16
_HEADER_BYTES = 256
_ANNOTATIONS = "EDF Annotations"
_HIGHEST = 32767
_YEARS = range(1985, 2085)
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_SHORTEST_RECORD_S = 0.1
_LONGEST_RECORD_S = 9.0  # One digit before the point leaves six after it.
_DURATION_DECIMALS = 6
_MOST_RECORD_VALUES = 1 << 20
_EXACT = 1e-13


def record_shape(fs: float, width: int, length: int = 0) -> tuple[int, Decimal]:
    """The samples and seconds of a data record whose ratio, in EDF's eight digits, is `fs`.

    If there is a choice, whole records hold exactly `length` samples, and each lasts about 1 s.
    """
    most = max(min(math.floor(_LONGEST_RECORD_S * fs), _MOST_RECORD_VALUES // width), 1)
    counts = np.arange(1, most + 1)
    seconds = np.round(counts / fs, _DURATION_DECIMALS)
    errors = np.maximum(np.abs(seconds * fs / counts - 1), _EXACT)
    needs_padding = (length % counts > 0) | (seconds < _SHORTEST_RECORD_S)
    best = np.lexsort((np.abs(seconds - 1), needs_padding, errors))[0]
    return int(counts[best]), Decimal(f"{seconds[best]:.{_DURATION_DECIMALS}f}").normalize()


def write_edf(path: Path, spool: Spooled, start_time: datetime | None) -> tuple[list[str], Samples]:
    """Write the file; gives each channel's label and resolution."""
    labels = distinct_labels(spool.channels, _LABEL_CHARS, reserved=_ANNOTATIONS)
    samples, record_s = record_shape(spool.fs, len(labels), spool.length)
    lows, highs = zip(*(_limits(*pair) for pair in spool.extremes.T.tolist()), strict=True)
    low, high = np.array([lows, highs], dtype=float)
    steps = (high - low) / (2 * _HIGHEST)
    start_time = start_time if start_time and start_time.year in _YEARS else None
    first_s = Decimal(start_time.microsecond if start_time else 0) / 10**6
    timing = (first_s, record_s, samples)
    longest = max(map(len, _annotations(spool, labels, *timing)), default=0)
    note_samples = longest // 2 + 1
    notes = _annotations(spool, labels, *timing)
    with replacing(path) as partial, partial.open("wb") as file:
        records = math.ceil(spool.length / samples)
        file.write(_file_header(len(labels) + 1, records, record_s, start_time))
        file.write(_signal_headers(labels, spool.unit, lows, highs, samples, note_samples))
        for block in bridged_blocks(spool, samples):
            padded = np.pad(block, ((0, -len(block) % samples), (0, 0)), mode="edge")
            digital = np.clip(np.rint((padded - low) / steps) - _HIGHEST, -_HIGHEST, _HIGHEST)
            for record in digital.astype("<i2").reshape(-1, samples, len(labels)):
                file.write(record.T.tobytes() + next(notes).ljust(2 * note_samples, b"\0"))
    return labels, steps


def _limits(low: float, high: float) -> tuple[str, str]:
    if low == high:
        low, high = low - max(abs(low), 1.0), high + max(abs(high), 1.0)
    return _fitted(low, decimal.ROUND_FLOOR), _fitted(high, decimal.ROUND_CEILING)


def _fitted(value: float, rounding: str) -> str:
    """`value` in eight characters, rounded outwards so that the range still holds it."""
    for digits in range(_NUMBER_CHARS, 0, -1):
        rounded = decimal.Context(digits, rounding).create_decimal_from_float(value)
        for text in (f"{rounded:f}", f"{rounded:E}"):
            if len(text) <= _NUMBER_CHARS:
                return text
    raise OutputError(f"EDF cannot state a range up to {value:g}. Use format: csv.")


def _annotations(
    spool: Spooled, labels: Sequence[str], first_s: Decimal, record_s: Decimal, samples: int
) -> Iterator[bytes]:
    """For each data record: its time, its gaps, and the padding that completes the last one."""
    onset_s = first_s
    for block in spool.blocks(samples):
        for start in range(0, len(block), samples):
            missing = np.isnan(block[start : start + samples])
            spans = _gaps(missing, labels) if missing.any() else []
            spans += [(len(missing), samples, PADDING)] * (len(missing) < samples)
            text = f"+{onset_s:f}\x14\x14\0"
            for first, end, name in spans:
                start_s, length_s = float(onset_s) + first / spool.fs, (end - first) / spool.fs
                text += f"+{start_s:.6f}\x15{length_s:.6f}\x14{name}\x14\0"
            yield text.encode()
            onset_s += record_s


def _gaps(missing: NDArray[np.bool_], labels: Sequence[str]) -> list[tuple[int, int, str]]:
    """EDF+ ties an annotation to one signal by `@@` and its label."""
    in_all = missing.all(axis=1)
    names = [GAP, *(f"{GAP}{OF_SIGNAL}{label}" for label in labels)]
    return [
        (first, end, name)
        for name, flags in zip(names, [in_all, *(missing.T & ~in_all)], strict=True)
        for first, end in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    ]


def _file_header(signals: int, records: int, record_s: Decimal, start: datetime | None) -> bytes:
    date = f"{start:%d}-{_MONTHS[3 * start.month - 3 :][:3]}-{start.year}" if start else "X"
    # X and 01.01.85 are EDF+'s spellings of what is unknown.
    fields = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate {date} X X X", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        ((signals + 1) * _HEADER_BYTES, 8),
        ("EDF+C", 44),
        (records, 8),
        (f"{record_s:f}", 8),
        (signals, 4),
    ]
    return "".join(str(value).ljust(size) for value, size in fields).encode()


def _signal_headers(
    labels: Sequence[str],
    unit: str,
    lows: Sequence[str],
    highs: Sequence[str],
    samples: int,
    note_samples: int,
) -> bytes:
    unit = "" if unit == "unknown" else plain_ascii(unit, _NUMBER_CHARS)
    sizes = (_LABEL_CHARS, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    signals: list[tuple[object, ...]] = [
        (label, "", unit, low, high, -_HIGHEST, _HIGHEST, GAP_NOTE, samples, "")
        for label, low, high in zip(labels, lows, highs, strict=True)
    ]
    signals.append((_ANNOTATIONS, "", "", -1, 1, -_HIGHEST - 1, _HIGHEST, "", note_samples, ""))
    return "".join(
        str(signal[field]).ljust(size) for field, size in enumerate(sizes) for signal in signals
    ).encode()
