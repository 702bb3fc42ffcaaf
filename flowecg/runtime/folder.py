"""Result folders. One is complete only if its run.json says so, and a failure harms no other."""

import contextlib
import glob
import itertools
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.edits import EDITS_FILE, Edit, edits_text, read_edits
from flowecg.kit.errors import InputError, OutputError
from flowecg.kit.text import sniff_encoding

RUN_FILE = "run.json"
REPORT_FILE = "report.html"
_EARLIER_RUN_FILE = ".earlier.json"
_EARLIER_FOLDER = "earlier"
_EARLIER_KEY = "earlier_result"


def read_info(folder: Path, name: str = RUN_FILE) -> dict[str, Any]:
    """The folder's run.json, or nothing if it has no readable one of ours."""
    try:
        info = json.loads((folder / name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return info if isinstance(info, dict) and {"format", "completed"} <= set(info) else {}


def as_json(value: Any) -> Any:
    """`value` in the types of strict JSON: no numpy scalars, paths, NaN or infinity."""
    if isinstance(value, np.generic | np.ndarray):
        return as_json(value.tolist())
    if isinstance(value, Mapping):
        # A copy, since a live source adds keys from its own thread.
        return {str(key): as_json(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusals into an error that says what to do."""
    try:
        yield
    except OSError as error:
        raise OutputError.of(path, error) from error


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that a reader sees the old text or the new.

    It follows no link: the text goes to a new file, which then takes the name.
    """
    partial = path.with_name(f".{path.name}.partial-{uuid.uuid4().hex[:8]}")
    with writing(path):
        try:
            with partial.open("x", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_info(folder: Path, info: Mapping[str, Any]) -> None:
    write_whole(folder / RUN_FILE, json.dumps(as_json(info), indent=2) + "\n")


def result_name(path: Path) -> str:
    """The name of an input's result folder: its stem, which for `ecg.csv.gz` is `ecg`."""
    stem = Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.stem
    return stem.strip(". ") or "input"


def numbered(path: Path) -> Iterator[Path]:
    """`path`, then `path-2`, `path-3`, ..."""
    yield path
    yield from (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))


def applied_edits(info: Mapping[str, Any]) -> list[Edit]:
    return [Edit(**row) for row in (info.get("edits") or {}).get("rows", ())]


def has_pending_edits(folder: Path, info: Mapping[str, Any]) -> bool:
    """Whether the folder's own file holds other edits than the result was made with."""
    try:
        rows = read_edits(folder / EDITS_FILE).rows
    except InputError:
        return (folder / EDITS_FILE).exists()
    return [replace(each, line=0) for each in rows] != applied_edits(info)


def earlier_notice(folder: Path, info: Mapping[str, Any]) -> str:
    """Says where the run of `info` put the earlier results, if it kept them."""
    if not (kept := info.get(_EARLIER_KEY)):
        return ""
    which = ", corrected" if applied_edits(read_info(folder / kept)) else " pipeline's"
    return f"The earlier{which} results are now in {folder / kept}"


class ResultFolder:
    """A run writes to a hidden folder, whose files move to `path` only when they are complete.

    A live run cannot be repeated and is read while it runs, so it writes to a new visible folder.
    """

    def __init__(self, path: Path, *, live: bool) -> None:
        self._live = live
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            if live:
                self.path = self.working = next(each for each in numbered(path) if _create(each))
                return
            if path.exists() and not path.is_dir():
                raise OutputError(f"{path} is a file. Choose another folder with -o.")
            # A link may lead to another disk, and files move in one step only within a disk.
            self.path, self._target = path, path.resolve()
            self._ready = self._hidden("ready")
            self._move_in()
            self.working = self._hidden(f"partial-{uuid.uuid4().hex[:8]}")
            self.working.mkdir()

    def write_info(self, info: Mapping[str, Any]) -> None:
        write_info(self.working, info)

    def outputs(self) -> list[str]:
        return sorted(each.name for each in self.working.iterdir() if each.name != RUN_FILE)

    def commit(self, info: dict[str, Any]) -> None:
        with writing(self.path):
            if not self._live and (kept := self._place_for_earlier(info)):
                info[_EARLIER_KEY] = kept.relative_to(self._target).as_posix()
            for name in self.outputs():
                _sync(self.working / name)
            self.write_info(info)
            if self._live:
                return
            self.working.rename(self._ready if self._target.exists() else self._target)
            self._move_in()
        for stale in self._target.parent.glob(f".{glob.escape(self._target.name)}.partial-*"):
            shutil.rmtree(stale, ignore_errors=True)

    def abandon(self, info: Mapping[str, Any]) -> None:
        """Keep what a live run got. Of another, keep only the reason, if nothing is in its way."""
        with contextlib.suppress(OSError, OutputError):
            if not self._live:
                shutil.rmtree(self.working, ignore_errors=True)
                self._move_in()
                if read_info(self.path).get("completed") is not False and self.path.exists():
                    return
                self.working = self.path
            self.working.mkdir(exist_ok=True)
            self.write_info(info)

    def _place_for_earlier(self, info: Mapping[str, Any]) -> Path | None:
        """A folder for the result that is about to be replaced, if it must be kept."""
        earlier = read_info(self._target)
        if not earlier.get("completed"):
            return None
        name = re.sub(r"[^\w-]", "_", earlier.get("pipeline", {}).get("name") or "pipeline")
        if _is_same_pipeline(earlier, info):
            if not self._drops_edits(earlier, info):
                return None
            name += "-edited"
        places = numbered(self._target / _EARLIER_FOLDER)
        parent = next(each for each in places if not (each.is_symlink() or each.is_file()))
        applied = set(applied_edits(earlier))
        edits = {*self._edits_of(earlier).splitlines()}
        for folder in numbered(parent / name):
            older = {} if folder.is_symlink() else read_info(folder)
            if (
                older
                and _is_same_pipeline(older, earlier)
                and applied >= set(applied_edits(older))
                and edits >= {*_text_of(folder / EDITS_FILE).splitlines()}
            ):
                for entry in list(folder.iterdir()):
                    if entry.name in (RUN_FILE, *older["outputs"]):
                        _remove(entry)
                return folder
            if not os.path.lexists(folder):
                return folder
        return None

    def _drops_edits(self, earlier: Mapping[str, Any], info: Mapping[str, Any]) -> bool:
        """Taking an edit out of the file that is applied, as an undo does, does not count."""
        if set(applied_edits(info)) >= set(applied_edits(earlier)):
            return False
        files = [self._target / EDITS_FILE, Path(earlier["edits"]["path"]).resolve()]
        return not info.get("edits") or Path(info["edits"]["path"]).resolve() not in files

    def _edits_of(self, earlier: Mapping[str, Any]) -> str:
        """The edits that go with a kept result: the folder's, unless it was made with others."""
        own, applied = _text_of(self._target / EDITS_FILE), applied_edits(earlier)
        is_among = not applied or {*edits_text(applied).splitlines()} <= {*own.splitlines()}
        return own if is_among else edits_text(applied)

    def _hidden(self, purpose: str) -> Path:
        return self._target.with_name(f".{self._target.name}.{purpose}")

    def _move_in(self) -> None:
        """Put complete results in place of the earlier run's, leaving the user's files alone.

        The old run.json goes first and the new one comes last, so a mixture never looks complete.
        If this is cut short, calling it again finishes it.
        """
        if self._ready.is_symlink():
            self._ready.unlink()
        if not self._ready.exists():
            return
        if info := read_info(self._ready):
            self._target.mkdir(exist_ok=True)
            if read_info(self._target):
                (self._target / RUN_FILE).replace(self._ready / _EARLIER_RUN_FILE)
            earlier = read_info(self._ready, _EARLIER_RUN_FILE)
            waiting = [n for n in (*info["outputs"], RUN_FILE) if (self._ready / n).exists()]
            kept = self._target / info[_EARLIER_KEY] if _EARLIER_KEY in info else None
            if kept:
                kept.mkdir(parents=True, exist_ok=True)
            for entry in list(self._target.iterdir()):
                has_arrived = entry.name in info["outputs"] and entry.name not in waiting
                if entry.name in earlier.get("outputs", ()) and not has_arrived:
                    _retire(entry, kept)
                elif entry.name in waiting:
                    entry.rename(_free(entry))
            if kept and earlier:
                if edits := self._edits_of(earlier):
                    write_whole(kept / EDITS_FILE, edits)
                write_info(kept, earlier)
            for name in waiting:
                (self._ready / name).rename(self._target / name)
        shutil.rmtree(self._ready)


def _is_same_pipeline(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Other settings do not make another pipeline. Release 0.1.0 did not record the name."""
    first, second = one.get("pipeline", {}), other.get("pipeline", {})
    if first.get("description") != second.get("description"):
        return False
    if first.get("name") and second.get("name"):
        return bool(first["name"] == second["name"])
    return list(first.get("nodes", ())) == list(second.get("nodes", ()))


def _text_of(path: Path) -> str:
    if path.is_symlink() or not path.is_file():
        return ""
    content = path.read_bytes()
    return content.decode(sniff_encoding(content), errors="replace")


def _retire(entry: Path, kept: Path | None) -> None:
    if kept:
        entry.rename(_free(kept / entry.name))
    else:
        _remove(entry)


def _free(path: Path) -> Path:
    return next(each for each in numbered(path) if not os.path.lexists(each))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _create(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


def _sync(path: Path) -> None:
    if path.is_file():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
