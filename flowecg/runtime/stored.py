"""Opens a result folder, and runs its pipeline again."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowecg.kit.context import Context, Journal
from flowecg.kit.edits import EDITS_FILE, Edits, read_edits
from flowecg.kit.errors import FlowecgError, InputError
from flowecg.kit.node import Sink
from flowecg.kit.payloads import Payload, Signal, concat
from flowecg.runtime.digests import changed_files
from flowecg.runtime.execution import Execution
from flowecg.runtime.folder import RUN_FILE, read_info, write_info
from flowecg.runtime.identity import holds_other_input
from flowecg.runtime.recording import RECORDING_KEY, on_recording
from flowecg.runtime.result import Result
from flowecg.runtime.run_record import RESULT_FORMAT, package_versions
from flowecg.runtime.scheduler import accounted_to, outputs_of
from flowecg.runtime.stored_tables import TABLE_SUFFIXES, read_table
from flowecg.spec.load import load_node, load_resolved
from flowecg.spec.plan import MAIN_SOURCE, Plan, Step
from flowecg.spec.registry import installed

_LIVE_RUN_KEY = "live_run"


def load(folder: str | os.PathLike[str]) -> Result:
    """A result folder, of any release, as a `Result`. Each table is read when it is first used."""
    path = Path(folder)
    info = read_info(path)
    if not info:
        inside = sorted(each.parent.name for each in path.glob(f"*/{RUN_FILE}"))
        hint = f"one of those in it, such as {path / inside[0]}" if inside else "a run's folder"
        raise InputError(f"{path} has no readable {RUN_FILE}. Give {hint}.")
    if info["format"] != RESULT_FORMAT:
        raise InputError(f"{path} has result format {info['format']!r:.20}. Upgrade flowecg.")
    if not info["completed"]:
        info.setdefault("warnings", []).append(
            "the run did not complete, so results may be missing."
        )
        _note_recorded_length(info, path)
    readers = {
        sink_id: reader
        for sink_id, files in files_of_sinks(path, info).items()
        if (reader := _reader(sink_id, files, info))
    }
    return Result(_ReadOnUse(readers), info, path, functools.partial(input_signal, info, path))


def stored_plan(info: Mapping[str, Any]) -> Plan:
    """The plan that made a result, from the pipeline in its run.json."""
    pipeline = info["pipeline"]
    source = pipeline["nodes"].get(MAIN_SOURCE, {})
    if has_earlier_time_axis(info) and source.get("use") == "source.file":
        # Given a rate, the source keeps the samples where the stored beats and edits have them.
        source = {**source, "with": {**source["with"], "fs": info["input"]["fs"]}}
        pipeline = {**pipeline, "nodes": {**pipeline["nodes"], MAIN_SOURCE: source}}
    return load_resolved(pipeline, Path(info.get("working_folder", "")))


def has_earlier_time_axis(info: Mapping[str, Any]) -> bool:
    """Whether release 0.2.0 wrote it, which followed neither drift nor the pauses of a file."""
    return "files" in info and "finding_kinds" not in info


def rerun(folder: Path) -> Mapping[str, Any]:
    """Run a result's own pipeline again in place, with the folder's edits; gives its run.json."""
    info = load(folder).info
    recorded = on_recording(info, folder)
    plan, edits_path = stored_plan(recorded), folder.absolute() / EDITS_FILE
    context = Context(input=_input_path(info, plan.sources[0]), journal=Journal(quiet=True))
    context.edits = read_edits(edits_path) if edits_path.exists() else Edits()
    if "files" in info and holds_other_input(folder, context.input):
        raise InputError(f"the input {context.input} has changed since the run. Put it back.")
    facts: dict[str, Any] = {}
    if info.get("versions") == package_versions() and not changed_files(info.get("files", {})):
        facts["fingerprint"] = info.get("fingerprint")  # It does not cover the edits.
    if recorded is not info:
        plan, facts = _without_senders(plan), _taken_over(info, folder, context.journal)
    with Execution(plan, context, folder, **facts) as execution:
        for _ in execution.read_sources():
            pass
    return read_info(folder)


def _without_senders(plan: Plan) -> Plan:
    """Other programs have had the rows of a live run, and would take old alerts for new."""
    idle = {step.id: step.build(Context()) for step in plan.sinks}
    senders = {name for name, sink in idle.items() if not getattr(sink, "writes_files", True)}
    return replace(plan, steps=tuple(step for step in plan.steps if step.id not in senders))


def _taken_over(info: Mapping[str, Any], folder: Path, journal: Journal) -> dict[str, Any]:
    """What only the live run knew, for the run.json of a run on its recording."""
    stored = read_info(folder)
    if not info["completed"]:  # It lists no outputs, so its files would be taken for the user's.
        written = [path.name for own in files_of_sinks(folder, info).values() for path in own]
        write_info(folder, stored | {"outputs": written})
    own = {key: stored.get(key) for key in ("completed", "error", "ended", "summary", "warnings")}
    live = info.get(_LIVE_RUN_KEY, own)
    if not live["completed"]:
        cause = live["error"] or "it was killed, or could write no more."
        journal.warn(f"these results are from the recording of a run that was cut short: {cause}")
    for warning in live["warnings"]:
        if warning.partition(":")[0] in info[RECORDING_KEY]:
            journal.warn(warning)
    return {RECORDING_KEY: info[RECORDING_KEY], _LIVE_RUN_KEY: live}


def _note_recorded_length(info: dict[str, Any], folder: Path) -> None:
    """The run.json of a live run is written only now and then."""
    if (recorded := on_recording(info, folder)) is not info:
        with contextlib.suppress(FlowecgError):
            context = Context(formats=installed().formats, journal=Journal(quiet=True))
            source: Any = _main_source(recorded).build(context)
            length = round((source.describe().get("duration_s") or 0) * info["input"]["fs"])
            info["input"]["samples"] = max(length, info["input"]["samples"])


def input_signal(info: Mapping[str, Any], folder: Path | None = None) -> Iterator[Signal]:
    """The signal that a result was made from: its recording in `folder`, or its source's."""
    source = _main_source(info := on_recording(info, folder))
    for chunk in _chunks(source, _input_path(info, source)):
        if not isinstance(chunk, Signal):
            raise InputError("this result was made from intervals, so it has no signal.")
        yield chunk


def _main_source(info: Mapping[str, Any]) -> Step:
    nodes = info["pipeline"]["nodes"]
    pipeline = info["pipeline"]
    if MAIN_SOURCE in nodes:  # The other nodes may be from plugins that are not installed.
        pipeline = {"nodes": {MAIN_SOURCE: nodes[MAIN_SOURCE]}}
    return stored_plan({**info, "pipeline": pipeline}).sources[0]


def _input_path(info: Mapping[str, Any], source: Step) -> Path | None:
    path = info["input"]["path"]
    lacks_file = getattr(source.node, "takes_input", False) and not path
    if getattr(source.node, "live", False) or (
        lacks_file and not getattr(source.settings, "path", None)
    ):
        raise InputError(
            "this result was made from an array, or a live stream that was not recorded, which "
            "cannot be read again. To keep the signal of a run, add a sink.signal."
        )
    return Path(path) if path else None


def _chunks(step: Step, path: Path | None) -> Iterator[Payload]:
    context = Context(input=path, formats=installed().formats, journal=Journal(quiet=True))
    source: Any = step.build(context)
    with accounted_to(source), contextlib.closing(source):
        source.start()
        for returned in source.read():
            yield next(iter(outputs_of(source, returned).values()))


def files_of_sinks(folder: Path, info: Mapping[str, Any]) -> dict[str, list[Path]]:
    """The files that are named after each node. A run that was cut short lists no outputs."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file() and (path.name in info["outputs"] or not info["completed"])
    ]
    nodes = info.get("pipeline", {}).get("nodes", {})
    return {node: own for node in nodes if (own := [path for path in files if path.stem == node])}


def source_of(use: str, path: Path) -> Step | None:
    """The source that the sink `use` names for a file that it wrote, if it is installed."""
    sink = installed().node(use)
    reader = sink.reader_of(path) if sink and issubclass(sink, Sink) else None
    return load_node(reader.use, reader.settings).steps[0] if reader else None


def _reader(
    sink_id: str, files: list[Path], info: Mapping[str, Any]
) -> Callable[[], Payload] | None:
    use = str(info["pipeline"]["nodes"][sink_id]["use"])
    for path in files:
        if source := source_of(use, path):
            return functools.partial(_read_with, source, path)
    layout = info.get("tables", {}).get(sink_id, {})
    tables = [path for suffix in TABLE_SUFFIXES for path in files if path.suffix == suffix]
    if not tables or not (use.startswith("sink.") or layout):
        return None
    fs, until = info["input"]["fs"] or 1.0, info["input"]["samples"]
    return functools.partial(read_table, tables[0], layout, fs, until)


def _read_with(source: Step, path: Path) -> Payload:
    return concat(list(_chunks(source, path)))


class _ReadOnUse(Mapping[str, Payload]):
    def __init__(self, readers: Mapping[str, Callable[[], Payload]]) -> None:
        self._readers = {name: functools.cache(read) for name, read in readers.items()}

    def __getitem__(self, sink_id: str) -> Payload:
        return self._readers[sink_id]()

    def __contains__(self, sink_id: object) -> bool:
        return sink_id in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)
