"""Files from the web, or from a mirror of it."""

import io
import threading
import urllib.request
import zipfile
from http.client import HTTPException
from pathlib import Path, PurePosixPath

_TIMEOUT_S = 120


class Web:
    """An address is a host and a path, without the scheme."""

    def __init__(self, mirror: str | None = None) -> None:
        self._prefix = f"{mirror.rstrip('/')}/" if mirror else "https://"
        self._kept: dict[str, bytes] = {}
        self._lock = threading.Lock()

    def get(self, address: str) -> bytes:
        request = urllib.request.Request(self._prefix + address, headers={"User-Agent": "flowecg"})
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
                content: bytes = response.read()
        except (OSError, HTTPException) as error:
            raise OSError(f"cannot get {request.full_url}: {error}") from error
        return content

    def copy(self, address: str, suffixes: str, folder: Path) -> str:
        """Put the files of the record at `address` into `folder`. Returns its name for wfdb."""
        record = folder / PurePosixPath(address).name
        for suffix in suffixes.split():
            record.with_suffix(f".{suffix}").write_bytes(self.get(f"{address}.{suffix}"))
        return str(record)

    def get_once(self, address: str) -> bytes:
        """For a file that many records need."""
        with self._lock:
            if address not in self._kept:
                self._kept[address] = self.get(address)
        return self._kept[address]

    def member(self, address: str, pattern: str) -> bytes:
        """The file of a ZIP archive whose name matches the glob `pattern`."""
        with zipfile.ZipFile(io.BytesIO(self.get_once(address))) as archive:
            names = (name for name in archive.namelist() if PurePosixPath(name).match(pattern))
            if (name := next(names, None)) is None:
                raise OSError(f"{address} holds no {pattern}")
            return archive.read(name)
