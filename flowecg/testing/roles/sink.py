"""The role of a sink: it writes its own files in the result folder, and flushes them when live."""

import contextlib
import functools
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.payloads import Beats, Events, Signal
from flowecg.kit.ports import Ports
from flowecg.runtime.runner import Runner
from flowecg.testing.driving import case, drive, first_payload, quiet_context
from flowecg.testing.roles.base import Role
from flowecg.testing.samples import quality_of, waves_of
from flowecg.testing.streaming import Trial, state_of

_LIVE_CHUNKS = 8
_watching = threading.local()


class Sink(Role):
    signature = "(self, rows: Events) -> None, and derive from Sink"

    def check_ports(self, ports: Ports) -> None:
        assert self.node.plan.sinks and not ports.outputs, f"write process{self.signature}"

    def recognises(self, trial: Trial) -> bool:
        return bool(self.node.plan.sinks) and not trial.outputs

    def check_use(self, signal: Signal, beats: Beats) -> None:
        inputs = self.node.inputs(signal, beats)
        with case("a live stream"), tempfile.TemporaryDirectory() as folder:
            self._check_live(inputs, Path(folder).resolve())
        ports = self.node.plan.ports.inputs
        if self.is_claimed and [port.type for port in ports.values()] == [Events]:
            tables = {
                "spans, which have no `sample`": quality_of(signal, beats),
                "rows with text": waves_of(signal, beats),
                "a column of arrays": beats.with_columns({"waveform": np.ones((len(beats), 3))}),
            }
            for name, rows in tables.items():
                with case(f"{name}, as a port of the type Events may get"):
                    self.node.run({n: [rows] if p.many else rows for n, p in ports.items()}, ())

    def _check_live(self, inputs: Mapping[str, Any], folder: Path) -> None:
        context = quiet_context(folder)
        context.live = True
        runner = Runner(self.node.plan, context)
        edges = np.linspace(0, first_payload(inputs).until, _LIVE_CHUNKS).astype(int).tolist()
        # Some binary formats can be read only once they are closed.
        buffered = io.TextIOWrapper | io.BufferedWriter if self.is_claimed else io.TextIOWrapper
        held: list[Any] = []
        with _files_written() as written:
            for _ in drive(runner, inputs, edges[1:]):
                held = [each for each in state_of(runner) if isinstance(each, buffered)]
                for file in held:
                    _check_flushed(file, folder)
        self._check_paths(written, folder)
        assert not self.is_claimed or all(f.closed or not _is_in(f, folder) for f in held), (
            "it leaves a file open. Close it in `close`, which is also called when a run fails"
        )

    def _check_paths(self, written: list[Path], folder: Path) -> None:
        sinks = self.node.plan.sinks
        values = (value for step in sinks for value in dict(step.settings).values())
        named = [Path(each).resolve() for each in values if each and isinstance(each, str | Path)]
        for path in filter(Path.is_file, written):
            assert any(path.is_relative_to(each) for each in (folder, *named)), (
                f"it writes {path}, outside the result folder. Write to self.path('.ext'), or to "
                "a path that a setting names"
            )
        for path in folder.iterdir() if self.is_claimed else ():
            assert any(_letters(path.name).startswith(_letters(step.id)) for step in sinks), (
                f"it writes {path.name}, and so would a second sink of its kind. "
                "Write to self.path('.ext'), which is named after the sink"
            )


def _letters(name: str) -> str:
    """Some formats allow no dot in a file's name."""
    return "".join(filter(str.isalnum, name))


def _is_in(file: Any, folder: Path) -> bool:
    name = getattr(file, "name", None)
    return isinstance(name, str | Path) and Path(name).resolve().is_relative_to(folder)


def _check_flushed(file: Any, folder: Path) -> None:
    if not file.closed and _is_in(file, folder):
        size = os.fstat(file.fileno()).st_size
        file.flush()
        assert os.fstat(file.fileno()).st_size == size, (
            f"{Path(file.name).name} lacks rows that the sink has written. "
            "Flush it at the end of `process` when `self.context.live`"
        )


@contextlib.contextmanager
def _files_written() -> Iterator[list[Path]]:
    """Collects the files that Python code in this thread opens for writing."""
    _add_audit_hook()
    _watching.paths = paths = list[Path]()
    try:
        yield paths
    finally:
        del _watching.paths


@functools.cache  # An audit hook cannot be removed, so there is only one.
def _add_audit_hook() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and hasattr(_watching, "paths"):
            path, _, flags = arguments
            if flags & (os.O_WRONLY | os.O_RDWR) and not isinstance(path, int):
                _watching.paths.append(Path(os.fsdecode(path)).resolve())

    sys.addaudithook(note)
