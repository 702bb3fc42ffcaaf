"""numba's cache, made safe against damage, full disks and other processes. Imports numba.

numba keeps an index beside numbered files. Two processes can give different code the same number,
and damaged code is run as it is. Here an entry is one file, named for its key, with a checksum.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import tempfile
import uuid
import zlib
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_warned = False


def keep_on_disk(dispatcher: Any) -> None:
    """Caches in numba's own places, else in a temporary folder, or not at all."""
    with contextlib.suppress(RuntimeError):  # numba found no folder that it may write to.
        dispatcher._cache = _Cache(dispatcher.py_func)
        return
    if folder := _private_temporary_folder():
        configured, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with contextlib.suppress(RuntimeError):
                dispatcher._cache = _Cache(dispatcher.py_func)
                return
        finally:
            config.CACHE_DIR = configured
    _warn_once("no folder for the kernel cache is writable")


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Entries(stem, self._impl.locator.get_source_stamp())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(f"the kernel cache {self.cache_path} cannot be written ({error.strerror})")


class _Entries:
    """numba's key holds the arguments' types, and the processor's name and features."""

    def __init__(self, stem: Path, source_stamp: Any) -> None:
        self._stem, self._source_stamp = stem, source_stamp

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # Whatever is wrong with it, compiling mends it.
            content = self._path(key).read_bytes()
            if content[:4] == _checksum(content[4:]):
                label, code = pickle.loads(content[4:])
                return code if label == (key, self._source_stamp) else None
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps(((key, self._source_stamp), code))
        partial = self._stem.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            partial.write_bytes(_checksum(content) + content)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc")


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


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


def _warn_once(cause: str) -> None:
    global _warned
    if not _warned:
        _warned = True
        logging.getLogger("flowecg").warning(
            "warning: %s, so each run compiles again. "
            "Set NUMBA_CACHE_DIR to a writable folder with free space.",
            cause,
        )
