"""How a plugin teaches `source.file` a file format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from flowecg.kit.subject import Subject


@dataclass(frozen=True)
class ChannelInfo:
    """One signal of a file."""

    name: str
    fs: float | None
    """The rate in Hz; None if the file does not state it, so that the user must."""
    unit: str = "unknown"
    """The unit of what `Recording.read` yields. Any voltage is converted to mV afterwards."""
    is_ecg: bool | None = None
    """None leaves it to the name and unit whether `auto` and `all` take this signal."""


@dataclass(frozen=True)
class ReadOptions:
    """What a format gets from the run."""

    warn: Callable[[str], None]
    """Tells the user, and keeps the message in run.json."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The settings of `source.file`. The source itself applies `fs`, `channel` and `unit`."""


@dataclass(frozen=True)
class Annotation:
    """A named time or span that a file holds beside its signals."""

    name: str
    start_s: float
    end_s: float | None = None


@dataclass(frozen=True)
class Recording:
    """An opened file. It holds no handle: `read` opens the file and closes it again."""

    channels: Sequence[ChannelInfo]
    read: Callable[[Sequence[int], int], Iterator[NDArray[np.float64]]]
    """Given indices of channels of one rate and a block length to aim for, yields consecutive
    (samples, channels) blocks. A gap is NaN."""
    duration_s: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    """Facts for `flowecg info` and run.json. Never a name or a birth date."""
    start_time: datetime | None = None
    """The clock time of the first sample, with an offset only if the file states one."""
    annotations: Sequence[Annotation] = ()
    subject: Subject = field(default=Subject(), kw_only=True)
    """The age and sex, as far as the file states them."""


class FileFormat(ABC):
    """A file format. Return an instance from the hook `flowecg_formats`."""

    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]] = ()
    """In lower case, such as ".edf". Used only to pick records out of a folder."""
    fallback: ClassVar[bool] = False
    """Whether the format is so loose that every other one is asked first."""

    @abstractmethod
    def recognises(self, path: Path, head: bytes) -> bool:
        """Whether the file, of which `head` is the first 64 KiB, has this format."""

    @abstractmethod
    def open(self, path: Path, options: ReadOptions) -> Recording:
        """Read the header. Raises `InputError`, which says what is wrong and how to correct it."""

    def companions(self, path: Path) -> Sequence[Path]:
        """The other files that make up the record at `path`. Never raises."""
        return ()
