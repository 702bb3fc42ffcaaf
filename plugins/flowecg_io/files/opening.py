"""From a path to the format that reads it."""

import contextlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from flowecg import FileFormat, InputError, PipelineError, ReadOptions

from .formats.base import ArchiveFormat, LazyFormat
from .limits import MAX_ARCHIVE_DEPTH, read_head

_EXPORT = "which is not read. Export it as EDF, DICOM, HL7 aECG or CSV"
_ADVICE = {
    rb"%PDF": "is a PDF, which holds only a picture. Export the samples, for example as CSV",
    rb".{257}ustar": "is a tar archive. Unpack it",
    # Section 0 and its pointer to itself; only later versions have the word.
    rb".{16}SCPECG|.{8}\0\0.{12}\0\0.{4}\x07\0\0\0": f"is SCP-ECG, {_EXPORT}",
    rb"ALIVE\0": f"is an AliveCor ATC file, {_EXPORT}",
    rb"GDF [12]\.": f"is GDF, {_EXPORT}",
    rb"@ MFR ": f"is MFER, {_EXPORT}",
    rb".{0,2000}<\0?" + rb"\0?".join(b"C a r d i o l o g y X M L".split()): (
        f"is GE CardioSoft XML, {_EXPORT}"
    ),
}
_ADVICE_BY_SUFFIX = {
    ".adicht": "is LabChart's own format, which is not read. Export it as text or for MATLAB",
    ".smr": "is Spike2's own format, which is not read. Export it as EDF, text or for MATLAB",
}
_BUILT_IN = (LazyFormat, ArchiveFormat)


def input_path(given: Path | None) -> Path:
    """The file to read. A WFDB record may be named without its `.hea`."""
    if given is None:
        raise PipelineError("this pipeline reads a file. Give one as the input.")
    with file_errors():
        header = Path(f"{given}.hea")
        if not given.is_file() and header.is_file():
            return header
        if not given.exists():
            raise InputError(f"there is no file {given}. Check the path.")
        if given.is_dir():
            raise InputError(f"{given} is a folder. Give a file in it.")
        if not given.is_file():
            raise InputError(f"{given} is a pipe or a device. Use source.stdin or source.serial.")
    return given


@contextlib.contextmanager
def opened(
    path: Path, formats: Sequence[FileFormat], options: ReadOptions
) -> Iterator[tuple[FileFormat, Path]]:
    """The format, and the file that has it: `path`, or what it holds, unpacked for the while."""
    found = recognise(path, formats)
    if not isinstance(found, ArchiveFormat):
        yield found, path
        return
    with tempfile.TemporaryDirectory(prefix="flowecg-") as temporary:
        for depth in range(MAX_ARCHIVE_DEPTH):
            if isinstance(found, ArchiveFormat):
                folder = Path(temporary, str(depth))
                folder.mkdir()
                path = found.unpack(path, folder, formats, options)
                found = recognise(path, formats)
        yield found, path


def recognise(path: Path, formats: Sequence[FileFormat]) -> FileFormat:
    if not (head := read_head(path)):
        raise InputError(f"{path.name} is empty. Export or copy it again.")
    known = (text for start, text in _ADVICE.items() if re.match(start, head, re.DOTALL))
    advice = next(known, _ADVICE_BY_SUFFIX.get(path.suffix.lower()))
    # A plugin's format comes first, since it may be HDF5 or a zip file inside.
    for each in sorted(formats, key=lambda each: (each.fallback, isinstance(each, _BUILT_IN))):
        if not (advice and each.fallback) and each.recognises(path, head):
            return each
    names = ", ".join(each.name for each in formats)
    advice = advice or (
        f"is in none of the installed formats ({names}). For a WFDB record give its .hea file; "
        "otherwise export it in one of these"
    )
    raise InputError(f"{path.name} {advice}.")


@contextlib.contextmanager
def file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or 'the file'}: {error.strerror or error}."
        ) from error
    except MemoryError as error:
        raise InputError(
            "the file needs more memory than is free. Export the ECG alone, or as EDF or CSV."
        ) from error
