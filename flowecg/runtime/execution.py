"""One run of a plan from start to end: its sources, its folder and its observers."""

import contextlib
import functools
import logging
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Any, Self, cast

import numpy as np

from flowecg.kit.context import Context
from flowecg.kit.errors import InputError, PipelineError
from flowecg.kit.payloads import Beats, Payload, Samples, Signal, concat, marked_last
from flowecg.kit.source import SignalSettings, Source
from flowecg.kit.subject import Subject
from flowecg.kit.text import printable
from flowecg.runtime.chunking import cut
from flowecg.runtime.editing import with_edits
from flowecg.runtime.finding_kinds import kind_in, looked_for
from flowecg.runtime.folder import ResultFolder, earlier_notice
from flowecg.runtime.read_ahead import read_ahead
from flowecg.runtime.recording import Recorder, is_kept
from flowecg.runtime.run_record import RunRecord
from flowecg.runtime.scheduler import Graph, accounted_to, outputs_of
from flowecg.runtime.watcher import Update, Watcher
from flowecg.spec.plan import EVERY_LEAD, Link, Plan
from flowecg.spec.registry import installed

Tables = dict[str, Payload]
Chunks = Mapping[Link, Payload]
_DETECTED, _LABELLED = "#detected", "#labelled"  # No sink can have these ids.
_NO_BEATS = "no beats were found, so there is no usable ECG. Check its channel and rate."


def check_runnable(plan: Plan, chunk: object = None) -> None:
    if not plan.sources or any(not port.optional for port in plan.ports.inputs.values()):
        raise PipelineError(
            "this pipeline has no source of its own. Add one, such as `ecg: {use: source.file}`, "
            "or put the pipeline inside another with `use`."
        )
    if chunk is not None and not (isinstance(chunk, int | np.integer) and chunk >= 1):
        raise PipelineError(f"a chunk is a whole number of samples from 1 up, not {chunk!r}.")


def check_takes_input(plan: Plan) -> None:
    if plan.sources and not plan.takes_input:
        source = plan.sources[0]
        raise PipelineError(
            f"this pipeline takes no input, since its source is {source.node.name}. "
            f"Leave the input out, or add --set {source.id}.use=source.file."
        )


def gathered(pieces: Iterable[Tables]) -> Tables:
    """The chunks of each sink as one."""
    chunks: dict[str, list[Payload]] = {}
    for tables in pieces:
        for sink_id, chunk in tables.items():
            kept = chunks.setdefault(sink_id, [])
            if len(kept) > 1 and not len(kept[-1]):
                kept.pop()  # Only the newest empty chunk says anything.
            kept.append(chunk)
    return {sink_id: concat(kept) for sink_id, kept in chunks.items()}


class Execution:
    """Use it in a `with` block: leaving by an exception marks the run as not completed."""

    def __init__(
        self,
        plan: Plan,
        context: Context,
        folder: Path | None,
        watcher: Watcher | None = None,
        record: bool = False,
        **facts: Any,
    ) -> None:
        check_runnable(plan, context.chunk)
        plan = with_edits(plan, context.edits) if context.edits.rows else plan
        context.formats = installed().formats
        context.pipeline = plan.resolved
        context.live = context.live or plan.live
        context.main_source = plan.sources[0].id
        context.max_rate_bpm = plan.max_rate_bpm
        for warning in plan.warnings:
            context.journal.warn(warning)
        if isinstance(given := getattr(plan.sources[0].settings, "start_time", None), datetime):
            context.start_time = given
        if isinstance(stated := plan.sources[0].settings, SignalSettings):
            context.subject = Subject(stated.age_years, stated.sex)
        self._record = RunRecord(plan, context, facts)
        self.info = self._record.info
        context.kind_of = functools.partial(kind_in, self.info)
        context.looked_for = functools.partial(looked_for, plan, context)
        self._plan, self._context, self._watcher = plan, context, watcher
        self.newest = Update(None, None, {})
        self._beat_count = 0
        self._folder = ResultFolder(folder, live=context.live) if folder else None
        self._records = record and context.live
        self._recorder: Recorder | None = None
        self._cleanup = contextlib.ExitStack()
        context.folder = self._folder.working if self._folder else None
        if watcher:
            watcher.info, watcher.folder = self.info, self.folder
            watcher._panels = context.journal.panels

    @property
    def folder(self) -> Path | None:
        return self._folder.path if self._folder else None

    def __enter__(self) -> Self:
        try:
            if self._folder:
                self._folder.write_info(self.info)
                if self._records:
                    save_info = functools.partial(self._folder.write_info, self.info)
                    self._recorder = Recorder(self._plan, self._context, self.info, save_info)
                    self._cleanup.callback(self._recorder.close)
            installed().notify("flowecg_run_start", info=self.info)
            self._watched = {
                step.id: next(iter(step.inputs.values()))[0]
                for step in self._plan.sinks
                if step.inputs and getattr(step.node, "keeps_result", False)
            }
            self._labellers = self._possible_labellers() if self._watcher else {}
            detected = {_DETECTED: self._plan.beats} if self._plan.beats else {}
            wired = self._plan.with_every_lead
            shown = detected | self._labellers
            periods_s = None
            if self._context.live:
                periods_s = wired.periods_with(shown.values()) if self._watcher else wired.periods_s
            self._graph = Graph(wired, self._context, self._watched | shown, periods_s)
            self._cleanup.callback(self._graph.close)
            self._sources = [step.build(self._context) for step in self._plan.sources]
            links = {link for step in wired.steps for link in step.links()}
            for source in self._sources:
                assert isinstance(source, Source)
                source.wants_every_lead = Link(source.id, EVERY_LEAD) in links
        except BaseException as error:
            self._fail(error)
            raise
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if error is not None:
            self._fail(error)
            return
        try:
            self._cleanup.close()
            self.info["completed"] = True
            if self._folder:
                outputs = [each for each in self._folder.outputs() if not is_kept(self.info, each)]
                self.info.update(outputs=outputs, **self._record.provenance())
                self.info.update(self._record.outline())
                self._folder.commit(self.info)
                if not self._context.journal.quiet and (
                    moved := earlier_notice(self._folder.path, self.info)
                ):
                    logging.getLogger("flowecg").warning(printable(moved))
        except BaseException as late_error:
            self._fail(late_error)
            raise
        self._announce_end("flowecg_run_end")

    def read_sources(self) -> Iterator[Tables]:
        """Run to the end of the sources, yielding the results as they become final."""
        received = self._received()
        if self._recorder and self._plan.live:
            received = read_ahead(received, _seconds_reached, self._context.stop)
        self._cleanup.callback(received.close)
        yield from map(self._analyse, received)
        if self._plan.live:
            self.info["ended"] = self._reason_for_end()
        yield self.finish()

    def push_array(
        self, data: Samples, names: Sequence[str] | None, *, last: bool = False
    ) -> Iterator[Tables]:
        """Run on the next samples that a program supplies in place of the sources."""
        chunks: dict[Link, Payload] = {}
        for source in self._sources:
            assert isinstance(source, Source)
            if getattr(source.settings, "path", None) and len(self._sources) > 1:
                raise PipelineError(
                    f"the source {source.id!r} reads its own file, which cannot be combined with "
                    "an array. Give a file as the input too."
                )
            with accounted_to(source):
                chunk = source.from_array(data, names)
            chunks |= _by_link(source, {next(iter(source.ports().outputs)): chunk}, last)
        for piece in cut(chunks, self._context.chunk):
            yield self._analyse(self._receive(piece))

    def finish(self) -> Tables:
        return self._passed_on(self._graph.finish(), None)

    def nothing(self) -> Tables:
        """Empty tables, with the columns that their types promise, for use before any data."""
        nodes = {step.id: step.node for step in self._plan.steps}
        fs = getattr(self._sources[0].settings, "fs", None) or 1.0
        tables: Tables = {}
        for sink_id, link in self._watched.items():
            kind = nodes[link.step].ports().outputs[link.port]
            if issubclass(kind, Signal):
                tables[sink_id] = Signal([], fs)
            else:
                names = kind.column_names or kind.required or ("sample",)
                tables[sink_id] = kind({n: np.empty(0, np.int64) for n in names}, fs=fs, until=0)
        return tables

    def _received(self) -> Generator[Chunks, None, None]:
        """The chunks of all sources, each source's first together."""
        with contextlib.ExitStack() as cleanup:
            readers = [self._read(source, cleanup) for source in self._sources]
            latest = {reader: next(reader) for reader in readers}
            yield self._receive({k: v for each in latest.values() for k, v in each.items()})
            while latest:
                # Reading whichever source lags keeps every buffer short.
                reader = min(latest, key=lambda each: _seconds_reached(latest[each]))
                if chunks := next(reader, None):
                    latest[reader] = chunks
                    yield self._receive(chunks)
                else:
                    del latest[reader]

    def _read(self, source: Any, cleanup: contextlib.ExitStack) -> Iterator[Chunks]:
        with accounted_to(source):
            source.start()
            cleanup.callback(source.close)
            produced = source.read()
        count = 0
        returns = cleanup.enter_context(contextlib.closing(_as_generator(produced)))
        while not (count and self._is_stopped()):
            with accounted_to(source):
                if (returned := next(returns, None)) is None:
                    break
                outputs = outputs_of(source, returned)
            count += 1
            for piece in cut(_by_link(source, outputs, False), self._context.chunk):
                yield piece
                if self._is_stopped() and not source.live:
                    return
        if not count:
            raise InputError(f"the source {source.id!r} ended before it gave any data.")

    def _reason_for_end(self) -> str:
        if self._is_stopped():
            return "it was stopped"
        source_id = self._sources[0].id
        said = self._context.journal.choices.get(source_id, {}).get("ended")
        return str(said or f"the source {source_id!r} has no more data")

    def _is_stopped(self) -> bool:
        return self._context.live and self._context.stop.is_set()

    def _receive(self, chunks: Chunks) -> Chunks:
        link, first = next(iter(chunks.items()))
        if link.step == self._sources[0].id:
            self._record.note_input(first)
            self._context.input_fs = first.fs
        if self._recorder:
            self._recorder.add(chunks)
        return chunks

    def _analyse(self, chunks: Chunks) -> Tables:
        link, first = next(iter(chunks.items()))
        signal = first if link.step == self._sources[0].id and isinstance(first, Signal) else None
        return self._passed_on(self._graph.push(chunks), signal)

    def _passed_on(self, tables: Tables, signal: Signal | None) -> Tables:
        """The sinks' new chunks, after the run and its watcher have taken note of them."""
        beats = cast(Beats | None, tables.pop(_DETECTED, None))
        if beats is not None:
            self._beat_count += len(beats)
            if beats.last and not self._beat_count:
                self._context.journal.warn(_NO_BEATS)
        offered = [cast(Beats, tables.pop(key)) for key in self._labellers]
        labelled = [each for each in offered if "label" in each]
        self.newest = Update(signal, beats, tables, labelled[0] if labelled else None, labelled[1:])
        if self._folder:
            self._record.note_tables(tables, self._folder)
        if self._watcher:
            self._watcher._put(self.newest)
        return tables

    def _possible_labellers(self) -> dict[str, Link]:
        """The beats of each node that takes the detected ones, those with the least delay first."""
        links = [
            Link(step.id, port)
            for step in self._plan.steps
            if self._plan.beats in step.links()
            for port, kind in step.node.ports().outputs.items()
            if issubclass(kind, Beats)
        ]
        links.sort(key=lambda link: (self._plan.latency_s(link), link))
        return {f"{_LABELLED}{index}": link for index, link in enumerate(links)}

    def _announce_end(self, hook: str, **arguments: Any) -> None:
        if self._watcher:
            self._watcher._end()
        installed().notify(hook, info=self.info, **arguments)

    def _fail(self, error: BaseException) -> None:
        with contextlib.suppress(Exception):  # The first error is the one to report.
            self._cleanup.close()
        self.info.update(completed=False, outputs=[], error=str(error) or type(error).__name__)
        if self._folder:
            self._folder.abandon(self.info)
        self._announce_end("flowecg_run_error", error=error)


def _by_link(source: Source, outputs: Mapping[str, Payload], last: bool) -> dict[Link, Payload]:
    """What a source gave. Its own signal keeps only the leads that were chosen."""
    chunks = {Link(source.id, port): marked_last(chunk, last) for port, chunk in outputs.items()}
    for link, chunk in chunks.items() if source.wants_every_lead else ():
        if isinstance(chunk, Signal):
            chosen = chunk.select(range(len(chunk.channels) - source._further_leads))
            return chunks | {link: chosen, Link(source.id, EVERY_LEAD): chunk}
    return chunks


def _as_generator(values: Iterator[Any]) -> Any:
    yield from values


def _seconds_reached(chunks: Chunks) -> float:
    first = next(iter(chunks.values()))
    return first.until / first.fs
