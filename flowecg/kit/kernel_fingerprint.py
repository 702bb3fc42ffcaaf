"""When a compiled kernel is out of date."""

import functools
import sys
import types
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit import simd

_SIMD_CODEGEN = str(Path(simd.__file__).with_name("simd_codegen.py"))


def fingerprint(function: Any, options: Mapping[str, Any]) -> int:
    """A checksum of all that goes into a kernel, for the name of its cache.

    numba watches the kernel's own file only. It would run old callees and constants after an
    upgrade, and unchecked code under `NUMBA_BOUNDSCHECK=1`.
    """
    import llvmlite
    import numba

    settings = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}
    compiler = numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK
    return zlib.crc32(
        b"".join([repr((settings, compiler)).encode(), *_ingredients(function, set())])
    )


def global_names(code: types.CodeType) -> list[str]:
    """The global and attribute names that a function uses, also in its inner functions."""
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in inner for name in global_names(each))]


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    if function in seen:
        return
    seen.add(function)
    # The module's name counts too, since a file given with --plugin is imported under another.
    yield str(function.__module__).encode() + _source_checksum(function.__code__.co_filename)
    names = global_names(function.__code__)
    values = [function.__globals__.get(name) for name in names]
    modules = [each for each in values if isinstance(each, types.ModuleType)]
    values += [vars(module).get(name) for module in modules for name in names]
    # The class of a named tuple decides which field is which.
    for value in [*values, *function.__annotations__.values()]:
        if isinstance(inner := getattr(value, "py_func", None), types.FunctionType):
            yield from _ingredients(inner, seen)
        elif isinstance(value, types.FunctionType) and value.__module__ == simd.__name__:
            yield _source_checksum(_SIMD_CODEGEN)
        elif isinstance(value, type):
            yield _source_checksum(getattr(sys.modules.get(value.__module__), "__file__", ""))
        else:
            yield from _constant(value)


def _constant(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray | np.generic):
        yield value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _constant(item)
    elif isinstance(value, int | float | complex | str):
        yield repr(value).encode()


@functools.cache
def _source_checksum(path: str | None) -> bytes:
    try:
        return zlib.crc32(Path(path or "").read_bytes()).to_bytes(4)
    except OSError:
        return b""
