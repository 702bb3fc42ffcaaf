"""Where compiled kernels are kept, and when they are out of date."""

import functools
import logging
import os
import sys
import tempfile
import types
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit import simd

_SIMD_CODEGEN = str(Path(simd.__file__).with_name("simd_codegen.py"))


def cached_dispatcher(numba: Any, function: Any, options: Mapping[str, Any]) -> Any:
    """`function` under numba: cached in numba's own places, else in a temporary folder, or not."""
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it may write to.
        pass
    if folder := _private_temporary_folder():
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            pass
        finally:
            numba.config.CACHE_DIR = configured
    _announce_no_cache()
    return numba.njit(**options)(function)


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write to, since loading a cache runs its code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir(), f"flowecg-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if user is None or (status.st_uid == user and not status.st_mode & 0o77) else None


@functools.cache
def _announce_no_cache() -> None:
    logging.getLogger("flowecg").warning(
        "Compiled code cannot be kept, so each run compiles again. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )


def fingerprint(function: Any, options: Mapping[str, Any]) -> int:
    """A checksum of all that goes into a kernel, for the name of its cache.

    numba watches the kernel's own file only, and would run old callees and constants after an
    upgrade.
    """
    settings = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}
    return zlib.crc32(b"".join([repr(settings).encode(), *_ingredients(function, set())]))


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
    for value in values:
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
