"""The kinds of format: signals, tables, beats and archives. Each imports its reader on use."""

import importlib
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from flowecg import FileFormat, InputError, ReadOptions, Recording

if TYPE_CHECKING:
    from ..beats.series import BeatSeries
    from ..text.layout import Layout


class LazyFormat(FileFormat):
    module: ClassVar[str]
    """The reader, as a module of this package. Importing them all would slow every command."""

    def reader(self) -> Any:
        return importlib.import_module(f".{self.module}", __package__)

    def open(self, path: Path, options: ReadOptions) -> Recording:
        recording: Recording = self.reader().open_recording(path, options)
        return recording


class TableFormat(LazyFormat):
    """Rows and columns, which may hold a signal or beats. The rules for text apply to them all."""

    def layout(self, path: Path, options: ReadOptions) -> "Layout":
        layout: Layout = self.reader().read_layout(path, options)
        return layout

    def open(self, path: Path, options: ReadOptions) -> Recording:
        from ..text.recording import table_recording

        if hasattr(self.reader(), "open_recording"):  # It adds what lies outside the table.
            return super().open(path, options)
        return table_recording(self.layout(path, options), options)


class ArrayFormat(LazyFormat):
    """Named arrays, which may hold a signal or beats."""


class BeatFormat(LazyFormat):
    """Beats without a signal."""

    def beats(self, path: Path, options: ReadOptions) -> "BeatSeries":
        series: BeatSeries = self.reader().read_beats(path, options)
        return series

    def open(self, path: Path, options: ReadOptions) -> Recording:
        raise InputError(
            f"this file ({self.name}) holds beats or RR intervals, not an ECG. Use the pipeline "
            "`rr`, or give the file with the signal."
        )


class ArchiveFormat(FileFormat):
    """A file of another format, packed. The sources unpack it, so `open` is never reached."""

    @abstractmethod
    def unpack(
        self, path: Path, folder: Path, formats: Sequence[FileFormat], options: ReadOptions
    ) -> Path:
        """Write the file to read into `folder`, and give its path."""

    def open(self, path: Path, options: ReadOptions) -> Recording:
        raise InputError(f"{path.name} holds an archive inside an archive. Unpack it.")
