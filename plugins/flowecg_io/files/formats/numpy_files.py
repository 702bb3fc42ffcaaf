"""NumPy's .npy and .npz files. Nothing is unpickled, and nothing is loaded whole."""

import contextlib
import functools
import io
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from flowecg import (
    MAX_CHANNELS,
    ChannelInfo,
    InputError,
    ReadOptions,
    Recording,
    Samples,
)

from ..limits import HEAD_BYTES, check_signal_count, cut_off
from ..names import SignalKind, is_time_name, plain_name, plain_unit, signal_kind
from ..text.stamps import to_datetime
from ..text.timing import agreed_rate, timed_blocks, timing_of_values
from .parts import choose_one

_SIGNAL_KEYS = ("ecg", "signal", "data", "arr_0")
_RATE_KEYS = ("fs", "sampling_rate", "sample_rate", "sfreq")
_BLOCK_VALUES = 1 << 21
_MAX_EXPANSION = 1100  # Deflate cannot exceed it, so a larger claim is false.
_UNREADABLE = (
    *(ValueError, TypeError, EOFError, SyntaxError, RuntimeError, tokenize.TokenError),
    *(zipfile.BadZipFile, zlib.error),
)


@dataclass(frozen=True)
class _Array:
    path: Path
    member: str | None
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


def open_recording(path: Path, options: ReadOptions) -> Recording:
    with _as_input_error():
        arrays = _arrays(path)
        array = _signal_array(arrays, options)
        samples, width, by_channel = _orientation(array, options)
        rates = [_small(arrays[key]) for key in _RATE_KEYS if key in arrays]
        fs = float(rates[0].item()) if rates else None
        unit = plain_unit(_texts(arrays["unit"])[0]) if "unit" in arrays else "unknown"
        names = _texts(arrays["channels"]) if "channels" in arrays else list(map(str, range(width)))
        start_time = (
            to_datetime(_texts(arrays["start_time"])[0]) if "start_time" in arrays else None
        )
        clocks = [key for key in arrays if _is_clock(key, arrays[key], samples)]
        clock = next((key for key in clocks if arrays[key] is not array), None)
    if len(names) != width:
        raise InputError(f"`channels` has {len(names)} names for {width} signals.")
    read = functools.partial(_read, array, samples, width, by_channel)
    timing, details = None, dict[str, Any]()
    if clock:
        times = functools.partial(_times, arrays[clock], samples)
        timing = timing_of_values(clock, functools.partial(times, _BLOCK_VALUES), samples, options)
    if timing:
        fs, details = agreed_rate([fs] if fs else [], timing, options)
        start_time = start_time or timing.start_time

    def read_timed(indices: Sequence[int], block_samples: int) -> Iterator[Samples]:
        step = min(block_samples, _BLOCK_VALUES // width)
        rows = map(np.column_stack, zip(times(step), read(indices, step), strict=True))
        return timed_blocks(rows, timing, fs, (block_samples, len(indices)), options)

    return Recording(
        [ChannelInfo(plain_name(name), fs, unit) for name in names],
        read_timed if timing else read,
        samples / fs if fs and not timing else None,
        details,
        start_time,
    )


def _is_clock(key: str, array: _Array, samples: int) -> bool:
    return is_time_name(key) and array.dtype.kind in "iuf" and math.prod(array.shape) == samples


def _times(clock: _Array, samples: int, step: int) -> Iterator[Samples]:
    return (block[:, 0] for block in _read(clock, samples, 1, False, [0], step))


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(
            f"the NumPy file is cut off or damaged ({error}). Save it again."
        ) from error


@contextlib.contextmanager
def _opened(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    if member is None:
        with path.open("rb") as file:
            yield file
    else:
        from .archives import open_member

        with zipfile.ZipFile(path) as archive, open_member(archive, member) as packed:
            yield packed


def _arrays(path: Path) -> dict[str, _Array]:
    with path.open("rb") as file:
        if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            return {"signal": _describe(path, None, path.stat().st_size)}
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
    check_signal_count(len(members))
    most_bytes = path.stat().st_size * _MAX_EXPANSION
    return {
        each.filename[:-4].lower(): _describe(path, each.filename, min(each.file_size, most_bytes))
        for each in members
    }


def _describe(path: Path, member: str | None, size: int) -> _Array:
    with _opened(path, member) as whole, warnings.catch_warnings(action="ignore"):
        file = io.BytesIO(whole.read(HEAD_BYTES))  # NumPy would read a header of any length.
        is_first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        array = _Array(path, member, *header(file), file.tell())
    claimed = math.prod(array.shape) * array.dtype.itemsize
    if not array.dtype.hasobject and not 0 <= claimed <= size - array.offset:
        raise cut_off(path.name, size - array.offset, claimed, "bytes")
    return array


def _signal_array(arrays: dict[str, _Array], options: ReadOptions) -> _Array:
    wanted = options.settings.get("variable")
    numeric = [key for key, each in arrays.items() if each.dtype.kind in "iuf" and each.shape]
    others = [key for key in numeric if key not in _RATE_KEYS]
    if wanted:
        found = [key for key in numeric if key == wanted.lower()]
    else:
        named = [key for key in others if signal_kind(key, "") == SignalKind.ECG]
        signals = [key for key in others if not is_time_name(key)]
        found = [key for key in _SIGNAL_KEYS if key in numeric][:1] or named or signals or others
        if unread := [key for key in named if key not in found]:
            options.warn(
                f"{found[0]!r} is read, and not {', '.join(unread):.200}. Choose another with "
                "--set ecg.variable=NAME."
            )
    return arrays[choose_one(found, "arrays", "variable", wanted, others)]


def _orientation(array: _Array, options: ReadOptions) -> tuple[int, int, bool]:
    """Samples, channels, and whether the file holds one channel after another."""
    sizes = [size for size in array.shape if size != 1]
    if len(sizes) > 2 or min(array.shape) < 0:
        raise InputError(f"the array has shape {array.shape}. Save it as (samples, channels).")
    samples, width = [*sizes, 1, 1][:2]
    if 0 < samples < width and samples <= MAX_CHANNELS:
        options.warn(f"the array of shape {array.shape} is read as (channels, samples).")
        return width, samples, not array.fortran_order
    check_signal_count(width)
    return samples, width, array.fortran_order


def _small(array: _Array) -> NDArray[Any]:
    with _opened(array.path, array.member) as file:
        file.seek(array.offset)
        return np.frombuffer(file.read(HEAD_BYTES), array.dtype, math.prod(array.shape))


def _texts(array: _Array) -> list[str]:
    values = _small(array).tolist()
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values
    ] or [""]


def _read(
    array: _Array,
    samples: int,
    width: int,
    by_channel: bool,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    step = min(block_samples, _BLOCK_VALUES // width)
    with _as_input_error():
        if by_channel:
            columns = [_values(array, index * samples, samples, step) for index in indices]
            for parts in zip(*columns, strict=True):
                yield np.column_stack(parts).astype(np.float64)
        else:
            for values in _values(array, 0, samples * width, step * width):
                yield values.reshape(-1, width).take(indices, axis=1).astype(np.float64)


def _values(array: _Array, first: int, count: int, step: int) -> Iterator[NDArray[Any]]:
    with _opened(array.path, array.member) as file:
        file.seek(array.offset + first * array.dtype.itemsize)
        for start in range(0, count, step):
            wanted = min(step, count - start)
            yield np.frombuffer(file.read(wanted * array.dtype.itemsize), array.dtype, wanted)
