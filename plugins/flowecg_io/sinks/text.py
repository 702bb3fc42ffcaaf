"""The base of the sinks that write rows as lines of text, as they come."""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import ClassVar, Literal, TextIO

from flowecg import Events, NodeSettings, Sink

# Text takes far more memory than the arrays do, so it is made a block at a time.
_BLOCK_ROWS = 2048
_TAIL_BYTES = 1 << 20


class TextSink(Sink):
    suffix: ClassVar[str]
    _file: TextIO | None = None

    class Settings(NodeSettings):
        to: Literal["file", "stdout"] = "file"
        """Whether to write to the result folder or to standard output."""

    @property
    def writes_files(self) -> bool:
        return self.settings.to == "file"

    def start(self, rows: Events) -> None:
        if self.writes_files:
            self._file = self.path(self.suffix).open(
                "w", encoding="utf-8", errors="backslashreplace", newline=""
            )
        self._out = self._file or sys.stdout
        self.write_header(rows)

    def process(self, rows: Events) -> None:
        try:
            for first in range(0, len(rows), _BLOCK_ROWS):
                self.write_rows(rows.take(slice(first, first + _BLOCK_ROWS)))
            if self.context.live or rows.last:
                self._out.flush()
        except OSError as error:
            # On Windows, writing to a closed pipe gives EINVAL.
            is_closed = error.errno == errno.EINVAL and not self.writes_files
            if not (is_closed or isinstance(error, BrokenPipeError)):
                raise
            # The reader, such as `head`, has had enough. The other sinks keep their results.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._out.fileno())
            self.context.stop.set()

    def close(self) -> None:
        if self._file:
            try:
                self._file.close()
            finally:
                if self.context.live:
                    _drop_cut_line(self.path(self.suffix))

    def write_header(self, rows: Events) -> None:
        pass

    def write_rows(self, rows: Events) -> None:
        raise NotImplementedError


def _drop_cut_line(path: Path) -> None:
    """A full disk may have cut the last row, and the rest of a number would be read as one."""
    with contextlib.suppress(OSError), path.open("r+b") as file:
        start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)
