"""HDF5 and MATLAB 7.3, through h5py. Links to other files are not followed."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import FlowecgError, InputError, ReadOptions, Recording, import_extra

from ..limits import MAX_HELD_BYTES, MAX_VARIABLES, check_size, check_unpacked
from ..names import MAX_NAME_CHARS
from .variables import Variable, variables_recording

_MOST_TEXT_VALUES = 1 << 16
_MOST_CELLS = 1024
_LONGEST_TEXT_BYTES = 1 << 20


def open_recording(path: Path, options: ReadOptions) -> Recording:
    variables: list[Variable] = []

    def visit(name: str, item: Any) -> None:
        if not name.startswith("#"):  # MATLAB's own groups.
            parts = tuple(filter(None, name.split("/")))
            variables.extend([*_attributes(parts, item), *_arrays(path, parts, item)])
        if len(variables) > MAX_VARIABLES:
            raise InputError(
                f"the file has more than {MAX_VARIABLES:,} arrays. Save the ECG alone."
            )

    with _opened(path) as file:
        visit("", file)
        file.visititems(visit)  # It follows only hard links.
    return variables_recording(variables, options)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    h5py = import_extra("h5py", "hdf5")
    try:
        # Given a file object, the library cannot open any other file.
        with path.open("rb") as content, h5py.File(content, "r") as file:
            yield file
    except FlowecgError:
        raise
    except Exception as error:  # h5py raises many types.
        raise InputError(
            f"the HDF5 file is cut off, damaged or packed by a filter that is not installed "
            f"({type(error).__name__}). Save it again."
        ) from error


def _held(path: tuple[str, ...], values: NDArray[Any]) -> Iterator[Variable]:
    if values.dtype.kind in "SO":
        texts = [
            e.decode(errors="replace") if isinstance(e, bytes) else str(e) for e in values.flat
        ]
        values = np.array([text[:MAX_NAME_CHARS] for text in texts], str)
    if values.dtype.kind in "iufU":
        yield Variable(path, values.shape, values.dtype.kind != "U", values.__getitem__)


def _attributes(path: tuple[str, ...], item: Any) -> Iterator[Variable]:
    """They describe a signal, and are never taken for one."""
    for name in item.attrs:
        with contextlib.suppress(OSError, TypeError):  # Not every type has a NumPy form.
            values = np.asarray(item.attrs[name])
            if values.size == 1 or values.dtype.kind in "SOU":
                yield from _held((*path, str(name)), values)


def _arrays(file: Path, path: tuple[str, ...], item: Any) -> Iterator[Variable]:
    if getattr(item, "shape", None) is None or item.external or item.is_virtual:
        return
    matlab_class = item.attrs.get("MATLAB_class", b"")
    if not _is_bounded(item, file.stat().st_size) and (
        matlab_class == b"char" or item.dtype.kind in "SO"
    ):
        return
    if matlab_class == b"char" and item.size <= _MOST_TEXT_VALUES:
        yield from _held(path, np.array(_matlab_text(item), str))
    elif matlab_class == b"cell" and item.size <= _MOST_CELLS and item.dtype.kind == "O":
        yield from _cells(file, path, [item.file[each] for each in item[()].flat])
    elif item.dtype.kind in "SO" and item.size * item.dtype.itemsize <= _MOST_TEXT_VALUES:
        yield from _held(path, np.asarray(item[()]))
    elif matlab_class != b"char":
        for name in item.dtype.names or [""]:
            if (item.dtype[name] if name else item.dtype).kind in "iuf":
                read = functools.partial(_read, file, item.name, name)
                yield Variable((*path, name) if name else path, item.shape, True, read)


def _is_bounded(item: Any, file_bytes: int) -> bool:
    """Whether reading it whole takes little memory, even if it is packed or repeats one text."""
    chunk_bytes = math.prod(item.chunks or ()) * item.dtype.itemsize
    is_text = item.dtype.kind == "O" and (item.dtype.metadata or {}).get("vlen") is not None
    most_bytes = item.size * min(file_bytes, _LONGEST_TEXT_BYTES) if is_text else chunk_bytes
    return bool(max(most_bytes, chunk_bytes) <= MAX_HELD_BYTES // 4)


def _cells(file: Path, path: tuple[str, ...], cells: list[Any]) -> Iterator[Variable]:
    classes = [cell.attrs.get("MATLAB_class") for cell in cells]
    is_small = all(_is_bounded(cell, 0) for cell in cells if hasattr(cell, "dtype"))
    if is_small and set(classes) == {b"char"} and sum(c.size for c in cells) <= _MOST_TEXT_VALUES:
        yield from _held(path, np.array(["".join(_matlab_text(cell)) for cell in cells], str))
        return
    for number, (cell, kind) in enumerate(zip(cells, classes, strict=True), start=1):
        if kind != b"cell":  # A cell could hold itself.
            yield from _arrays(file, (*path[:-1], f"{path[-1]}{{{number}}}"), cell)


def _matlab_text(item: Any) -> list[str]:
    """MATLAB stores UTF-16 codes, and each array transposed."""
    codes = np.atleast_2d(item[()]).T.astype("<u2")
    return [row.tobytes().decode("utf-16-le", errors="replace").strip("\0") for row in codes]


def _read(path: Path, name: str, field: str, index: Any) -> NDArray[Any]:
    with _opened(path) as file:
        dataset = file[name]
        check_unpacked(dataset.nbytes, path.stat().st_size)
        chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
        check_unpacked(chunk_bytes, path.stat().st_size)
        check_size("a chunk of an HDF5 array", chunk_bytes, MAX_HELD_BYTES)
        return np.asarray((dataset.fields(field) if field else dataset)[index])
