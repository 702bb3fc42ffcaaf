"""Keeps the input of a live run in its result folder, and puts it in the source's place later."""

import contextlib
import itertools
import logging
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from flowecg.kit.context import Context
from flowecg.kit.node import Sink
from flowecg.kit.payloads import Payload, Signal
from flowecg.kit.text import printable
from flowecg.runtime.folder import writing
from flowecg.runtime.scheduler import accounted_to
from flowecg.spec.plan import EVERY_LEAD, Link, Plan
from flowecg.spec.registry import installed

RECORDING_KEY = "recording"
_LOCK_FILE = ".running"


class Recorder:
    """Writes each chunk of the sources before it is analysed, with the sinks that plugins offer."""

    def __init__(
        self, plan: Plan, context: Context, info: dict[str, Any], save_info: Callable[[], None]
    ) -> None:
        assert context.folder is not None
        self._folder, self._info, self._save_info = context.folder, info, save_info
        self._sinks: dict[Link, Any] = {}
        self._cleanup = contextlib.ExitStack()
        taken = {step.id.casefold() for step in plan.steps}
        names = itertools.chain(["recording"], (f"recording_{n}" for n in itertools.count(2)))
        free = (name for name in names if name not in taken)
        # Without a live source, a program pushes packets in place of every source.
        for step in [s for s in plan.sources if getattr(s.node, "live", False)] or plan.sources:
            port, kind = next(iter(step.node.ports().outputs.items()))
            offered = filter(None, installed().notify("flowecg_recorder", payload=kind))
            if sink := next(offered, None):
                self._sinks[Link(step.id, port)] = sink(sink.Settings(), next(free), context)
            else:
                context.journal.warn(f"{step.id} is not recorded: no plugin stores {kind.kind}.")
        with writing(self._folder):
            held = self._cleanup.enter_context((self._folder / _LOCK_FILE).open("wb"))
        with contextlib.suppress(OSError):  # Some file systems have no locks.
            _lock(held)
        if self._sinks and not context.journal.quiet:
            files = ", ".join(str(each.path(each.suffix)) for each in self._sinks.values())
            logging.getLogger("flowecg").warning(
                f"Recording the input to {printable(files)}. To turn that off, add --no-record, "
                "or record=False in Python."
            )

    def add(self, chunks: Mapping[Link, Payload]) -> None:
        for link, sink in self._sinks.items():
            if link in chunks:
                whole = chunks.get(Link(link.step, EVERY_LEAD), chunks[link])
                if link.step not in self._info.get(RECORDING_KEY, ()):
                    self._begin(link.step, sink, chunks[link], whole)
                with accounted_to(sink):
                    sink.process(whole)

    def close(self) -> None:
        self._cleanup.close()
        with contextlib.suppress(OSError):
            (self._folder / _LOCK_FILE).unlink()

    def _begin(self, source_id: str, sink: Any, chosen: Payload, whole: Payload) -> None:
        with accounted_to(sink):
            sink.start(whole)
        self._cleanup.callback(_close, sink)
        path = sink.path(sink.suffix)
        reader = sink.reader_of(path)
        settings = dict(reader.settings)
        if isinstance(chosen, Signal) and isinstance(whole, Signal):
            # Only `auto` tells the chosen lead from the further ones.
            is_whole = chosen.channels == whole.channels
            settings["channel"] = list(range(len(chosen.channels))) if is_whole else "auto"
        self._info.setdefault(RECORDING_KEY, {})[source_id] = {
            "file": path.name,
            "reader": {"use": reader.use, "with": settings},
            "source": self._info["pipeline"]["nodes"].get(source_id),
        }
        self._save_info()


def is_kept(info: Mapping[str, Any], name: str) -> bool:
    """Whether a file is part of a recording, and so no output that a later run may replace."""
    entries = info.get(RECORDING_KEY, {}).values()
    return any(Path(name).stem == Path(entry["file"]).stem for entry in entries)


def on_recording(info: Mapping[str, Any], folder: Path | None) -> Mapping[str, Any]:
    """`info` with each recorded source replaced by the reader of its recording in `folder`."""
    readers = {
        source_id: {
            "use": entry["reader"]["use"],
            "with": {**entry["reader"]["with"], "path": str(path.absolute())},
            "inputs": None,
        }
        for source_id, entry in info.get(RECORDING_KEY, {}).items()
        if folder and (path := folder / Path(entry["file"]).name).is_file()
    }
    if not readers:
        return info
    pipeline = {**info["pipeline"], "nodes": info["pipeline"]["nodes"] | readers}
    return {**info, "pipeline": pipeline, "input": {**info["input"], "path": None}}


def was_cut_short(info: Mapping[str, Any], folder: Path) -> bool:
    """Whether the run has a recording, did not complete, and is no longer going."""
    if info.get("completed") is not False or on_recording(info, folder) is info:
        return False
    try:
        with contextlib.suppress(FileNotFoundError):
            with (folder / _LOCK_FILE).open("rb") as file:
                _lock(file)
            (folder / _LOCK_FILE).unlink()  # Windows refuses this while the file is open.
    except OSError:
        return False
    return True


def _lock(file: BinaryIO) -> None:
    """The system releases the lock when the process ends, however it does."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _close(sink: Sink) -> None:
    with accounted_to(sink):
        sink.close()
