"""`flowecg run`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from flowecg.cli import ending, options, terminal
from flowecg.cli.following import run_followed
from flowecg.cli.precompile import compiling_ahead
from flowecg.cohort.inputs import distinct_names, find_inputs
from flowecg.cohort.job import Job, Outcome, lost_job, run_job
from flowecg.cohort.workers import Workers
from flowecg.kit.edits import EDITS_FILE
from flowecg.kit.errors import PipelineError
from flowecg.kit.wording import without_node_id
from flowecg.runtime.execution import check_runnable, check_takes_input
from flowecg.runtime.folder import (
    applied_edits,
    earlier_notice,
    has_pending_edits,
    result_name,
    writing,
)
from flowecg.runtime.identity import holds_other_input, overwritten_notice
from flowecg.runtime.row_files import check_replaceable
from flowecg.runtime.study import (
    SEGMENTS_FILE,
    SEGMENTS_OPENING,
    SUMMARY_FILE,
    SUMMARY_OPENING,
    Attempt,
    refresh_study,
    write_study,
)
from flowecg.spec.plan import Plan
from flowecg.spec.segments import SEGMENTS, segment_overrides

_RECORD = "{record}"


def run(
    pipeline: options.Pipeline,
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="INPUT", help="Files, folders or globs.")
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="Results go to DIR/<input's stem>.")
    ] = Path("out"),
    fs: options.Rate = None,
    channel: options.Channel = None,
    changes: options.Changes = None,
    chunk: Annotated[
        int | None, typer.Option(min=1, metavar="SAMPLES", help="Chunk size; changes no result.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip what finished with this pipeline and input.")
    ] = False,
    edits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Corrections: a CSV of action,sample,end,label."),
    ] = None,
    segments: Annotated[
        str | None,
        typer.Option(
            metavar="SPANS",
            help="HRV per named span: a CSV of name,start_s,end_s, a BIDS events file, "
            "annotations, or markers:A..B,C+60s.",
        ),
    ] = None,
    view: Annotated[
        bool, typer.Option("--view", help="Serve the live monitor while it runs.")
    ] = False,
    no_record: Annotated[
        bool, typer.Option("--no-record", help="Do not keep a live input as recording.hea.")
    ] = False,
) -> None:
    """Run a pipeline on files, or on its own live source."""
    recipe = options.recipe(pipeline, changes, fs, channel)
    plan = recipe.load()
    if segments is not None:
        recipe = replace(recipe, overrides=[*recipe.overrides, *segment_overrides(plan, segments)])
        plan = recipe.load()
    terminal.report_plugin_problems()
    check_runnable(plan)
    if not inputs:
        _require_no_input_needed(plan, pipeline)
        name = plan.sources[0].node.name.rpartition(".")[2] if plan.live else Path(pipeline).stem
        job = Job(recipe, None, out / name, chunk, resume, edits, not no_record)
        raise typer.Exit(_run_one(job, plan, view))
    check_takes_input(plan)
    paths = find_inputs(inputs, out)
    names = distinct_names(paths, lambda name, path: holds_other_input(out / name, path))
    work = [
        Job(recipe, p, out / name, chunk, resume, edits, not no_record)
        for p, name in zip(paths, names, strict=True)
    ]
    for path, name in zip(paths, names, strict=True):
        _warn(overwritten_notice(out / result_name(path), out / name, path))
    if edits and _RECORD in str(edits):
        work = _with_own_edits(work, edits)
    if len(inputs) == len(work) == 1 and not Path(inputs[0]).is_dir() and not scheduler:
        raise typer.Exit(_run_one(work[0], plan, view))
    if view:
        raise PipelineError("--view follows one record. Look at a cohort afterwards, with `view`.")
    if edits and len(work) > 1 and _RECORD not in str(edits):
        raise PipelineError(
            f"--edits: a file of edits belongs to one record. Put {_RECORD} in its path, as in "
            f"{out}/{_RECORD}/{EDITS_FILE}; a record that has no such file runs without edits."
        )
    with compiling_ahead(plan):
        raise typer.Exit(_run_cohort(work, out, Workers(jobs, scheduler)))


def _with_own_edits(work: list[Job], pattern: Path) -> list[Job]:
    paths = [Path(str(pattern).replace(_RECORD, job.folder.name)) for job in work]
    if not any(path.exists() for path in paths):
        raise PipelineError(f"--edits: no record has a file such as {paths[0]}. Check the path.")
    return [replace(j, edits=p if p.exists() else None) for j, p in zip(work, paths, strict=True)]


def _require_no_input_needed(plan: Plan, pipeline: str) -> None:
    for step in plan.sources:
        if getattr(step.node, "takes_input", False) and not getattr(step.settings, "path", None):
            raise PipelineError(
                f"{pipeline} needs an input: flowecg run {pipeline} FILE. To try it without one, "
                f"add --set {step.id}.use=source.simulator."
            )


def _run_one(job: Job, plan: Plan, view: bool) -> int:
    with compiling_ahead(plan):
        outcome = run_followed(job, plan, view)
    _warn(*refresh_study(outcome.folder))
    if outcome.failure:
        terminal.report(outcome.failure)
        if plan.live and outcome.info.get("input", {}).get("samples"):
            terminal.say(f"What was final before that is in {outcome.folder}.")
            ending.say_rows(ending.recording_rows(outcome))
        return outcome.failure.exit_code
    if reason := outcome.info.get("ended"):
        terminal.say(f"The run ended because {reason}.")
    _describe(outcome, ending.file_rows(outcome))
    _mention_unused_edits(outcome)
    return 0


def _run_cohort(work: list[Job], out: Path, workers: Workers) -> int:
    recipe = work[0].recipe.absolute()
    work = [
        replace(
            job,
            recipe=recipe,
            path=job.path and job.path.absolute(),
            folder=job.folder.absolute(),
            edits=job.edits and job.edits.absolute(),
        )
        for job in work
    ]
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    check_replaceable(out / SUMMARY_FILE, SUMMARY_OPENING)
    if SEGMENTS in recipe.load().resolved["nodes"]:
        check_replaceable(out / SEGMENTS_FILE, SEGMENTS_OPENING)
    outcomes: dict[Path, Outcome] = {}
    try:
        for outcome in terminal.with_progress(workers.map(run_job, work, lost_job), len(work)):
            outcomes[outcome.job.folder] = outcome
            _tell(outcome, f"[{len(outcomes)}/{len(work)}]")
    except KeyboardInterrupt:
        # An earlier summary would no longer describe the folders beside it.
        if any(outcome.status == "completed" for outcome in outcomes.values()):
            _write_summary(work, outcomes, out)
        terminal.say(
            f"Interrupted after {len(outcomes)} of {len(work)} records. Add --resume to go on."
        )
        raise
    _write_summary(work, outcomes, out)
    statuses = [outcome.status for outcome in outcomes.values()]
    counts = ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses)))
    terminal.say(f"{counts}. Summary: {out / SUMMARY_FILE}")
    return int("failed" in statuses)


def _write_summary(work: list[Job], outcomes: dict[Path, Outcome], out: Path) -> None:
    ends = [outcomes.get(job.folder) or lost_job(job, "the run was interrupted.") for job in work]
    attempts = {
        end.folder.name: Attempt(
            str(end.job.path), end.status, end.failure.message if end.failure else None
        )
        for end in ends
    }
    _warn(*write_study(out, attempts))


def _warn(*messages: str) -> None:
    for message in filter(None, messages):
        terminal.say(f"warning: {message}")


def _tell(outcome: Outcome, progress: str) -> None:
    if outcome.failure:
        terminal.report(outcome.failure, str(outcome.job.path))
        return
    for warning in () if outcome.skipped else outcome.info["warnings"]:
        terminal.say(f"warning: {outcome.folder.name}: {without_node_id(warning)}")
    _describe(outcome, {}, f"{progress} ")
    if not outcome.skipped and (moved := earlier_notice(outcome.folder, outcome.info)):
        terminal.say(moved)
    _mention_unused_edits(outcome)


def _mention_unused_edits(outcome: Outcome) -> None:
    path = outcome.folder / EDITS_FILE
    if not outcome.job.edits and has_pending_edits(outcome.folder, outcome.info):
        terminal.say(f"The edits in {path} are kept, but not applied. For that, add --edits {path}")


def _describe(outcome: Outcome, files: dict[str, str], progress: str = "") -> None:
    if outcome.skipped:
        edited = ", with its edits" if applied_edits(outcome.info) else ""
        terminal.say(f"{progress}{outcome.folder.name}: skipped, since it finished before{edited}.")
        ending.say_rows(files)
        return
    terminal.say(progress + ending.title(outcome))
    figures = ending.figure_rows(outcome.info["summary"])
    ending.say_rows(figures | ending.finding_rows(outcome.info) | files)
