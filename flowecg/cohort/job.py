"""The run of one record, described so that another process can carry it out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flowecg.cohort.resume import fingerprint, finished_before
from flowecg.kit.context import Context, Journal
from flowecg.runtime.digests import files_read
from flowecg.runtime.execution import Execution
from flowecg.runtime.failure import Failure
from flowecg.runtime.folder import as_json
from flowecg.runtime.identity import edits_for
from flowecg.runtime.watcher import Update, Watcher
from flowecg.spec.recipe import Recipe
from flowecg.spec.registry import installed


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    path: Path | None
    folder: Path
    chunk: int | None = None
    resume: bool = False
    edits: Path | None = None
    record: bool = True


@dataclass(frozen=True)
class Outcome:
    job: Job
    folder: Path
    info: Mapping[str, Any] = field(default_factory=dict)
    skipped: bool = False
    failure: Failure | None = None

    @property
    def status(self) -> str:
        return "failed" if self.failure else "skipped" if self.skipped else "completed"


def run_job(
    job: Job,
    context: Context | None = None,
    after_chunk: Callable[[Update], None] | None = None,
    watcher: Watcher | None = None,
) -> Outcome:
    """Run one record. Its failure is part of the outcome, so that it stops no other."""
    context = context or Context(journal=Journal(quiet=True))
    context.input, context.chunk = job.path, job.chunk
    execution = None
    try:
        plan = job.recipe.load()
        files = [*files_read(plan, job.path, installed().formats), *job.recipe.plugin_files]
        if job.edits:
            context.edits = edits_for(job.edits, job.path)
        wanted = None if context.live else fingerprint(plan, files)
        if job.resume and (earlier := finished_before(job.folder, wanted, context)):
            return Outcome(job, job.folder, earlier, skipped=True)
        record = job.record and plan.live
        execution = Execution(plan, context, job.folder, watcher, record, fingerprint=wanted)
        with execution:
            for _ in execution.read_sources():
                if after_chunk:
                    after_chunk(execution.newest)
        failure = None
    except Exception as error:
        failure = Failure.of(error)
    if execution is None:
        return Outcome(job, job.folder, failure=failure)
    return Outcome(job, execution.folder or job.folder, as_json(execution.info), failure=failure)


def lost_job(job: Job, reason: str) -> Outcome:
    return Outcome(job, job.folder, failure=Failure(reason))
