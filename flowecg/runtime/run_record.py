"""What run.json says of a run."""

import functools
import time
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from flowecg.kit.context import Context
from flowecg.kit.edits import Edits
from flowecg.kit.payloads import Events, Payload, Signal
from flowecg.runtime.digests import digests_of, files_read
from flowecg.runtime.finding_kinds import KINDS_KEY, kinds_for_run_file, looked_for
from flowecg.runtime.folder import ResultFolder
from flowecg.runtime.outline import Outline
from flowecg.runtime.stored_tables import table_layout
from flowecg.spec.plan import Plan
from flowecg.spec.registry import installed

RESULT_FORMAT = 1
LIBRARIES = ("numpy", "scipy", "numba")
_CHECKPOINT_PERIOD_S = 10.0


@functools.cache
def package_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in LIBRARIES}
    return installed().versions | libraries


class RunRecord:
    def __init__(self, plan: Plan, context: Context, facts: Mapping[str, Any]) -> None:
        journal = context.journal
        path = str(context.input.absolute()) if context.input else None
        journal.input.update(path=path, fs=None, samples=0, channels=[], unit=None, start_time=None)
        self.info: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "completed": False,
            "input": journal.input,
            "summary": journal.summary,
            "warnings": journal.warnings,
            "choices": journal.choices,
            "outputs": [],
            "node_seconds": journal.seconds,
            "versions": package_versions(),
            "pipeline": plan.resolved,
            "edits": _recorded(context.edits),
            KINDS_KEY: kinds_for_run_file(plan),
            **facts,
        }
        self._plan, self._context = plan, context
        self._layouts: dict[str, Any] = {}
        self._outline = Outline()
        self._checkpoint_due = 0.0

    def note_input(self, chunk: Payload) -> None:
        """Note the newest chunk of the main source."""
        channels, unit = (chunk.channels, chunk.unit) if isinstance(chunk, Signal) else ((), "ms")
        self._context.journal.input.update(
            fs=chunk.fs,
            samples=chunk.until,
            channels=list(channels),
            unit=unit,
            start_time=self._context.start_time and self._context.start_time.isoformat(),
        )

    def note_tables(self, tables: Mapping[str, Payload], folder: ResultFolder) -> None:
        """Note their layouts. A live run writes run.json now and then, in case it is killed."""
        for sink_id, rows in tables.items():
            self._outline.add(sink_id, rows)
            # An empty chunk need not have its columns' true types.
            if isinstance(rows, Events) and (len(rows) or sink_id not in self._layouts):
                self._layouts[sink_id] = table_layout(rows)
        if self._context.live and time.monotonic() >= self._checkpoint_due:
            self._checkpoint_due = time.monotonic() + _CHECKPOINT_PERIOD_S
            folder.write_info(self.info | {"tables": self._layouts})

    def outline(self) -> dict[str, Any]:
        """What was found, what was not, and what could not be read."""
        sought = looked_for(self._plan, self._context, *self._layouts)
        return self._outline.for_run_file(sought, self._context.kind_of)

    def provenance(self) -> dict[str, Any]:
        """What it takes to read the tables back, and to run again."""
        context = self._context
        return {
            "tables": self._layouts,
            "files": digests_of(files_read(self._plan, context.input, context.formats)),
            "node_files": digests_of(context.journal.files),
            "working_folder": str(Path.cwd()),
        }


def _recorded(edits: Edits) -> dict[str, Any] | None:
    rows = [{k: v for k, v in vars(each).items() if k != "line"} for each in edits.rows]
    return {"path": str(edits.path.absolute()), "rows": rows} if edits.path else None
