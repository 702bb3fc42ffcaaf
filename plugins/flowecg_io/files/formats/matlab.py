"""MATLAB files up to version 7, through SciPy. They are held in memory; 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import InputError, ReadOptions, Recording

from ..limits import MAX_HELD_BYTES, MAX_VARIABLES, check_size
from ..names import MAX_NAME_CHARS
from . import labchart
from .matlab_check import check_structure
from .variables import Variable, variables_recording

_MARK = b"MATLAB"  # Version 4 has none, and no compression.


def open_recording(path: Path, options: ReadOptions) -> Recording:
    content = load(path)
    if content.keys() >= labchart.MATLAB_KEYS and not options.settings.get("variable"):
        return labchart.matlab_recording(content, options)
    variables: list[Variable] = []
    for variable in (v for name, value in content.items() for v in _walk((name,), value)):
        variables.append(variable)
        if len(variables) > MAX_VARIABLES:
            raise InputError(
                f"the file has more than {MAX_VARIABLES:,} arrays. Save the ECG alone."
            )
    return variables_recording(variables, options)


def load(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """The variables of these `names`, or all, once the whole file is known to be sound."""
    from scipy.io import loadmat

    check_size("a MATLAB file", path.stat().st_size, MAX_HELD_BYTES)
    try:
        with path.open("rb") as file:
            if file.read(len(_MARK)) == _MARK:
                check_structure(path.read_bytes())
        with warnings.catch_warnings(action="ignore"):
            return dict(loadmat(str(path), appendmat=False, variable_names=names))
    except InputError:
        raise
    except Exception as error:  # SciPy raises many types.
        raise InputError(
            f"the MATLAB file is cut off or damaged ({type(error).__name__}). Save it again."
        ) from error


def _walk(path: tuple[str, ...], value: Any) -> Iterator[Variable]:
    """The arrays in a variable, also inside structs and cells. Objects and tables are skipped."""
    is_plain = type(value) is np.ndarray
    if not is_plain or path[0].startswith("__"):
        return
    if value.dtype.kind in "iufU":
        yield Variable(path, value.shape, value.dtype.kind != "U", value.__getitem__)
    elif value.dtype.names:
        for name in value.dtype.names:
            yield from _walk((*path, name), value[name].item() if value.size == 1 else value[name])
    elif value.dtype.kind == "O":
        cells = value.ravel("F").tolist()
        if cells and all(np.asarray(cell).dtype.kind == "U" for cell in cells):
            texts = ["".join(np.ravel(cell))[:MAX_NAME_CHARS] for cell in cells]
            yield from _walk(path, np.array(texts))
            return
        for number, cell in enumerate(cells, start=1):
            yield from _walk((*path[:-1], f"{path[-1]}{{{number}}}"), cell)
