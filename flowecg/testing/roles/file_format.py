"""The role of a file format: it reads its own files, and no others."""

import contextlib
import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.formats import FileFormat, ReadOptions, Recording
from flowecg.kit.payloads import Samples
from flowecg.testing.driving import case

_HEAD_BYTES = 1 << 16
_WHOLE = 1 << 20
_MOST_BLOCKS = 2000


def check_format(
    file_format: FileFormat,
    files: Sequence[Any] | Mapping[Any, float | None],
    settings: Mapping[str, Any],
) -> None:
    assert getattr(file_format, "name", ""), "give the format a `name`"
    assert all(re.fullmatch(r"\.[^A-Z]+", each) for each in file_format.suffixes), (
        "`suffixes` must be a tuple of lower-case endings, such as ('.edf',)"
    )
    assert files, "give check_node some sample files of the format, as files=[path]"
    reader = _Reader(file_format, ReadOptions(lambda _: None, settings))
    for file in files:
        path = Path(file)
        with case(path.name):
            assert reader.recognises(path), "`recognises` refuses it"
            recording = reader.open(path)
            if isinstance(files, Mapping):
                assert (fs := recording.channels[0].fs) == files[file] or (
                    fs and np.isclose(fs, files[file] or 0)
                ), f"its rate is {fs}, not {files[file]}. Never guess: if none is stated, give None"
            _check_reads(recording)
        with case(f"{path.name} cut short"):
            _check_cut_short(reader, path)
        with case(f"{path.name} without its rate"):
            _check_without_rate(reader, path, recording.channels[0].fs)
    _check_foreign_files(reader)


@dataclass(frozen=True)
class _Reader:
    format: FileFormat
    options: ReadOptions

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as file:
            return self.format.recognises(path, file.read(_HEAD_BYTES))

    def open(self, path: Path) -> Recording:
        recording = self.format.open(path, self.options)
        assert recording.channels, "it gives no channels. Raise InputError if there are none"
        return recording

    @contextlib.contextmanager
    def altered(self, path: Path, content: bytes) -> Iterator[Path]:
        """A copy of the record with other content, which the format may refuse."""
        with tempfile.TemporaryDirectory() as folder:
            for companion in filter(Path.is_file, self.format.companions(path)):
                shutil.copy(companion, folder)
            (copy := Path(folder, path.name)).write_bytes(content)
            try:
                yield copy
            except InputError:
                pass
            except AssertionError:
                raise
            except Exception as error:
                raise AssertionError(
                    f"it raises {error!r}. Raise InputError, and say what is wrong with the file"
                ) from error


def _read(recording: Recording, indices: Sequence[int], length: int) -> Samples:
    blocks = [np.empty((0, len(indices)))]
    for block in recording.read(indices, length):
        assert block.ndim == 2 and block.shape[1] == len(indices), (
            f"`read` yields the shape {block.shape} for the channels {list(indices)}. "
            "Yield (samples, channels), with only the channels asked for"
        )
        blocks.append(block)  # Not a copy: a run also holds a block while it reads the next.
    return np.concatenate(blocks)


def _check_reads(recording: Recording) -> None:
    fs = recording.channels[0].fs
    indices = [index for index, each in enumerate(recording.channels) if each.fs == fs]
    whole = _read(recording, indices, _WHOLE)
    assert len(whole), "`read` yields no samples"
    for length in (_WHOLE, len(whole) // _MOST_BLOCKS + 7, len(whole) // 3 + 1):
        assert np.array_equal(_read(recording, indices, length), whole, equal_nan=True), (
            f"a second read, in blocks of {length}, differs from the first. Open the file anew in "
            "each `read`, and yield every sample once, in a new array"
        )
    for places in ([0], [-1], [-1, 0][: len(indices)]):
        asked = [indices[place] for place in places]
        assert np.array_equal(_read(recording, asked, _WHOLE), whole[:, places], equal_nan=True), (
            f"`read` gives other samples for the channels {asked}. Yield them in the order asked"
        )
    if fs and recording.duration_s is not None:
        assert abs(recording.duration_s * fs - len(whole)) <= 1, (
            f"`duration_s` is {recording.duration_s:g}, but `read` yields {len(whole) / fs:g} s"
        )


def _check_cut_short(reader: _Reader, path: Path) -> None:
    content = path.read_bytes()
    for length in (5, 13, 29, 61, len(content) // 2, len(content) - 1):
        with reader.altered(path, content[:length]) as copy:
            if reader.recognises(copy):
                _read(reader.open(copy), [0], _WHOLE)


def _check_without_rate(reader: _Reader, path: Path, fs: float | None) -> None:
    """If the rate is read from a line of text, there must be none once that line is gone."""
    content = path.read_bytes()
    number = re.escape(f"{fs or 0:g}".encode())
    line = re.search(rb"(?m)^.*?(?<![\d.])(%b)(?!\d).*\n" % number, content[:_HEAD_BYTES])
    if not fs or not line:
        return

    def stated(start: int, end: int, text: bytes) -> Recording | None:
        with reader.altered(path, content[:start] + text + content[end:]) as copy:
            return reader.open(copy) if reader.recognises(copy) else None
        return None

    doubled = stated(*line.span(1), f"{2 * fs:g}".encode())
    if doubled and doubled.channels[0].fs == 2 * fs and (bare := stated(*line.span(), b"")):
        assert bare.channels[0].fs is None or "fs_from" in bare.details, (
            f"it gives {bare.channels[0].fs} Hz. Never guess: give None, and the user is asked"
        )


def _foreign_files() -> dict[str, tuple[str, bytes]]:
    """By file name: the name of its format, and its first bytes."""
    array, archive = io.BytesIO(), io.BytesIO()
    np.save(array, np.zeros(500))
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("ecg.csv", "0.1\n" * 500)
    noise = np.random.default_rng(0).bytes(4096)
    return {
        "a.csv": ("text", b"time_s,II\n" + b"".join(b"%g,0.1\n" % (n / 250) for n in range(500))),
        "a.txt": ("text", b"812\n790\n" * 250),
        "a.hea": ("WFDB", b"a 1 360 2048\na.dat 16 200 16 0 0 0 0 II\n"),
        "a.dat": ("WFDB", noise),
        "a.edf": ("EDF", b"0".ljust(168) + b"01.01.2000.00.00512".ljust(344) + noise),
        "a.ecg": ("ISHNE", b"ISHNE1.0" + noise),
        "a.dcm": ("DICOM", bytes(128) + b"DICM" + noise),
        "a.xml": ("HL7 aECG", b'<?xml version="1.0"?>\n<AnnotatedECG></AnnotatedECG>\n'),
        "a.npy": ("NumPy", array.getvalue()),
        "a.zip": ("zip", archive.getvalue()),
        "a": ("", b"\x01"),
    }


def _check_foreign_files(reader: _Reader) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, (owner, content) in _foreign_files().items():
            (path := Path(folder, name)).write_bytes(content)
            with case(f"a file of another format, {name}"):
                # A fallback is asked only after every format but that of plain text.
                is_asked = not reader.format.fallback or owner == "text"
                assert not (reader.recognises(path) and is_asked and owner != reader.format.name), (
                    "`recognises` claims it, and a plugin's format is asked first. "
                    "Look for a signature in `head`, not only at the suffix"
                )
