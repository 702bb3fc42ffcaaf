"""Which recording a result and its edits belong to. That is told by content, not by path."""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flowecg.kit.edits import EDITS_FILE, Edits, read_edits
from flowecg.kit.errors import InputError
from flowecg.runtime.digests import companions_of, file_digest
from flowecg.runtime.folder import RUN_FILE, read_info, write_info
from flowecg.spec.registry import installed


def holds_other_input(folder: Path, source: Path | None) -> bool:
    """Whether `folder` has the finished result of another recording than that at `source`."""
    info = read_info(folder)
    if source is None or not (earlier := _input_of(info)):
        return False
    if (is_same := _has_content(info, source)) is not None:
        return not is_same
    if earlier.exists() and earlier.resolve() != source.resolve():
        return True
    # Release 0.1.0 kept no hash, so where edits are at stake, any doubt gives another folder.
    if not ((folder / EDITS_FILE).exists() and source.is_file()):
        return False
    written = (folder / RUN_FILE).stat().st_mtime
    parts = [each for each in _parts(source) if each.exists()]
    return not earlier.exists() or any(each.stat().st_mtime > written for each in parts)


def overwritten_notice(usual: Path, folder: Path, source: Path | None) -> str:
    """Says why a file's results are not in the `usual` folder, in which that path's were."""
    earlier = _input_of(read_info(usual)) if folder != usual else None
    if not (source and earlier and earlier.resolve() == source.resolve()):
        return ""
    return (
        f"{source} has changed since the results in {usual} were made. Those are kept, with any "
        f"edits, and the new ones go to {folder}."
    )


def edits_for(path: Path, source: Path | None) -> Edits:
    """The edits in a file. Those in the result folder of another recording are refused."""
    edits = read_edits(path)
    is_saved_signal = source and source.resolve().parent == path.resolve().parent
    if source and not is_saved_signal and _has_content(read_info(path.parent), source) is False:
        raise InputError(
            f"the edits in {path} belong to another recording than {source} now holds. If it is "
            "the same one, sample for sample, copy the file out of that folder and give the copy."
        )
    return edits


def point_to_input(folder: Path, place: Path) -> None:
    """Tell a result that its input has moved to `place`, a file or a folder that holds it.

    Raises `InputError` unless the content is the same. Other files that the run read, such as
    that of the segments, are taken along if they lie beside the input as they did.
    """
    info = read_info(folder)
    if not (earlier := _input_of(info)):
        raise InputError(f"{folder} holds no finished result that was made from a file.")
    named = sorted(place.rglob(glob.escape(earlier.name))) if place.is_dir() else [place]
    if not (options := [each.absolute() for each in named if each.is_file()]):
        raise InputError(f"there is no file {earlier.name} at {place}. Give the input's new path.")
    if "files" not in info:
        raise InputError(
            f"the result in {folder} is of release 0.1.0, which kept no hash to know its input by. "
            f"Run the pipeline on the file again, with --edits if it has any."
        )
    whole = (each for each in options if all(part.exists() for part in _parts(each)))
    if (path := next((each for each in whole if _has_content(info, each)), None)) is None:
        raise InputError(
            f"{options[0]} is not the recording that the result in {folder} was made from: its "
            "content differs, or one of its files is missing."
        )
    moved = _moves({**info["files"], **info.get("node_files", {})}, earlier, path)
    write_info(folder, _renamed(info, moved))


def _input_of(info: Mapping[str, Any]) -> Path | None:
    path = (info.get("input") or {}).get("path") if info.get("completed") else None
    return Path(path) if path else None


def _parts(path: Path) -> list[Path]:
    return [path, *companions_of(path, installed().formats)]


def _has_content(info: Mapping[str, Any], source: Path) -> bool | None:
    """Whether the result was made from these bytes; None if a hash is lacking on either side."""
    files = info.get("files") or {}
    earlier, digest = files.get(str(_input_of(info))), file_digest(source)
    if earlier is None or digest is None:
        return None
    return earlier == digest and {*map(file_digest, _parts(source))} <= {*files.values(), None}


def _moves(files: Mapping[str, str | None], earlier: Path, path: Path) -> dict[str, str]:
    """The new path of each file that has moved with the input."""
    own = {file_digest(each): str(each) for each in _parts(path)}
    moved = {name: own[digest] for name, digest in files.items() if digest in own}
    for name, digest in files.items():
        for old, new in zip(earlier.parents, path.parents, strict=False):
            if name not in moved and not Path(name).exists() and Path(name).is_relative_to(old):
                beside = new / Path(name).relative_to(old)
                moved |= {name: str(beside)} if digest and file_digest(beside) == digest else {}
    return moved


def _renamed(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {moved.get(key, key): _renamed(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value
