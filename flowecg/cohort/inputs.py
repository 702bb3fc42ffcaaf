"""From files, folders and globs to a list of records with distinct names."""

import glob
import logging
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from flowecg.kit.errors import InputError, PipelineError
from flowecg.kit.text import printable
from flowecg.runtime.digests import companions_of
from flowecg.runtime.folder import numbered, read_info, result_name
from flowecg.spec.registry import installed

# Files that describe a database, or its results, rather than hold a record.
_NOTE_STEMS = {
    *("readme", "license", "licence", "sha256sums", "labels"),
    *("summary", "records", "pooled", "agreement", "edits", "segments"),
}
_GENERAL_SUFFIXES = (".xml",)
# The tables and images that a BIDS data set keeps beside its recordings.
_BIDS_OTHER = re.compile(
    r"(?:^participants|^(?:sub|ses|task)-.*_(?:events|physioevents|channels|electrodes|scans"
    r"|sessions|stim|beh))\.tsv(?:\.gz)?$|\.nii\.gz$"
)


def find_inputs(arguments: Iterable[str], out: Path | None = None) -> list[Path]:
    """The records meant, each once. A missing file stays in, to fail as its own record."""
    found: dict[Path, Path] = {}
    for argument in arguments:
        for path in _expand(argument, out):
            found.setdefault(path.resolve(), path)
    parts = {part.resolve() for path in found.values() for part in companions(path)}
    return [path for resolved, path in found.items() if resolved not in parts]


def companions(path: Path) -> list[Path]:
    """The other files that make up the record at `path`."""
    return companions_of(path, installed().formats)


def distinct_names(
    paths: Sequence[Path], is_taken: Callable[[str, Path], bool] = lambda *_: False
) -> list[str]:
    """Each path's stem, numbered (`100-2`) where it would clash, on any file system."""
    used: set[str] = set()
    names = []
    for path in paths:
        options = (each.name for each in numbered(Path(result_name(path))))
        name = next(e for e in options if e.casefold() not in used and not is_taken(e, path))
        used.add(name.casefold())
        names.append(name)
    return names


def _expand(argument: str, out: Path | None) -> list[Path]:
    if not argument:
        raise PipelineError("an input is empty text. Give a file, a folder or a glob.")
    path = Path(argument)
    if path.is_dir():
        records = _records_in(path, out)
        if not records:
            suffixes = sorted({s for each in installed().formats for s in each.suffixes})
            raise InputError(f"{path} holds no records ({' '.join(suffixes)}). Name the files.")
        return records
    if path.exists():
        return [path]
    if (header := Path(f"{argument}.hea")).is_file():
        return [header]
    if not glob.has_magic(argument):
        return [path]
    matches = sorted(glob.glob(argument, recursive=True))  # noqa: PTH207 - may be absolute
    if not matches:
        raise InputError(f"no file matches {argument}. Check the pattern.")
    return [record for match in matches for record in _expand_match(Path(match), out)]


def _expand_match(path: Path, out: Path | None) -> list[Path]:
    return _records_in(path, out) if path.is_dir() else [path]


def _records_in(folder: Path, out: Path | None) -> list[Path]:
    suffixes = {suffix for each in installed().formats for suffix in each.suffixes}
    records = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if _may_hold_records(Path(parent, name), out))
        # With `-o .`, a record and its results may share a folder.
        own_names = set(names) - set(read_info(Path(parent)).get("outputs", ()))
        files = [
            Path(parent, name) for name in sorted(own_names) if not name.startswith((".", "~$"))
        ]
        files = [file for file in files if file.suffix.lower() in suffixes]
        files = [file for file in files if not _BIDS_OTHER.search(file.name)]
        headers = tuple(f"{file.stem}_" for file in files if file.suffix == ".hea")
        for file in files:
            beside_record = file.suffix in (".csv", ".txt") and file.stem.startswith(headers)
            if beside_record or file.stem.casefold() in _NOTE_STEMS or _is_other_data(file):
                message = f"Passing over {file}, which looks like a note. To run it, name it."
                logging.getLogger("flowecg").warning(printable(message))
            else:
                records.append(file)
    return records


def _is_other_data(file: Path) -> bool:
    """Whether the suffix is one of general use, and no format takes the file for a recording."""
    if file.suffix.lower() not in _GENERAL_SUFFIXES:
        return False
    try:
        with file.open("rb") as opened:
            head = opened.read(1 << 16)
        formats = (each for each in installed().formats if not each.fallback)
        return not any(each.recognises(file, head) for each in formats)
    except (OSError, InputError):
        return False  # It fails as a record, with the cause.


def _may_hold_records(folder: Path, out: Path | None) -> bool:
    is_unfinished = read_info(folder).get("completed") is False
    is_comparison = (folder / "compare.json").is_file()
    is_output = is_unfinished or is_comparison or (out and folder.resolve() == out.resolve())
    return not (is_output or folder.name.startswith("."))
