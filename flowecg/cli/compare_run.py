"""Carries out `flowecg compare`, from choosing the contenders to saving the result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flowecg.cli import terminal
from flowecg.cli.compare_output import print_comparison
from flowecg.cohort.inputs import distinct_names, find_inputs
from flowecg.cohort.workers import Workers
from flowecg.compare import folder, sweep
from flowecg.compare.contenders import Contender, choose
from flowecg.compare.records import ScoredRecord, Trial, lost_trial, score_record
from flowecg.compare.references import anchored, holds_only_beats, names_one_file, table_of
from flowecg.compare.roles import (
    ALARMS,
    CLASSIFIER,
    DELINEATOR,
    DETECTOR,
    DIAGNOSES,
    EPISODES,
    EPISODES_FROM_BEATS,
    ROLES,
    Role,
)
from flowecg.compare.scoring import alarms, diagnoses
from flowecg.compare.tables import TABLES, comparison_of
from flowecg.kit.errors import InputError, PipelineError
from flowecg.spec.recipe import Recipe
from flowecg.spec.registry import installed

_NOTHING_TO_SCORE = {
    DETECTOR.kind: "there are no labels to score against. Give --reference, or two detectors.",
    CLASSIFIER.kind: "there are no beat labels to score against. Give --reference.",
    EPISODES.kind: "no record has rhythm notes, [ ] marks or runs to score. Give --reference.",
    ALARMS.kind: "the table of alarms names none of the records. Check its column `record`.",
    DIAGNOSES.kind: "the table labels none of the records. Check `record` and `findings`.",
    DELINEATOR.kind: "there are no wave labels to score against. Give --reference.",
}


@dataclass(frozen=True)
class Request:
    inputs: Sequence[str]
    names: Mapping[str, Sequence[str]]
    """The contenders, by the option that asks for their comparison; none means the default ones."""
    base: Recipe
    vary: Sequence[str]
    reference: str | None
    skip_s: float
    out: Path
    workers: Workers


def carry_out(request: Request) -> bool:
    """Whether every record could be scored. Several comparisons get a folder each."""
    paths, reference = find_inputs(request.inputs, request.out), anchored(request.reference)
    table, table_role = None, EPISODES
    raised, truths = defaultdict[str, list[alarms.Alarm]](list), dict[str, dict[str, bool]]()
    if EPISODES.option in request.names:
        if table := table_of(paths, reference, alarms.COLUMNS):
            table_role = ALARMS
            for alarm in alarms.read_alarms(table):
                raised[alarm.record].append(alarm)
        elif table := table_of(paths, reference, diagnoses.COLUMNS):
            table_role, truths = DIAGNOSES, diagnoses.read_diagnoses(table)
    if reference and names_one_file(reference) and len(paths) > 1 and not table:
        raise PipelineError(
            f"--reference names one file, but there are {len(paths)} records. "
            "Give an extension, a folder, or a name such as {record}_beats.csv. For --episodes, a "
            "table needs the columns record and findings, or record, alarm and true."
        )
    record_names, comparisons = distinct_names(paths), {}
    for option, names in request.names.items():
        role = next(each for each in ROLES if each.option == option)
        if role == EPISODES and table:
            role = table_role
        elif role == EPISODES and all(map(holds_only_beats, paths)):
            role = EPISODES_FROM_BEATS
        out = request.out / option.lstrip("-") if len(request.names) > 1 else request.out
        comparisons[out] = _contenders(role, names, request.base, request.vary)
        folder.check_folder(out, record_names)
    terminal.report_plugin_problems()
    succeeded = True
    for out, contenders in comparisons.items():
        trials = [
            Trial(
                *(name, path.absolute(), contenders, reference, request.skip_s, raised[path.stem]),
                next((truths[key] for key in (name, path.stem, path.name) if key in truths), {}),
            )
            for name, path in zip(record_names, paths, strict=True)
        ]
        records = _score(trials, request.workers)
        _conclude(records, contenders, out)
        succeeded &= not any(each.failures for each in records)
    return succeeded


def _contenders(
    role: Role, names: Sequence[str], base: Recipe, vary: Sequence[str]
) -> list[Contender]:
    if not vary:
        return choose(names, role, base)
    combinations = sweep.combinations(vary)
    if not names:
        return sweep.vary_default(choose(names, role, base), combinations)
    contenders, warnings = sweep.vary_named(choose(names, role, base), combinations)
    for warning in warnings:
        terminal.say(f"warning: {warning}")
    return contenders


def _score(trials: Sequence[Trial], workers: Workers) -> list[ScoredRecord]:
    by_name = {}
    for each in terminal.with_progress(workers.map(score_record, trials, lost_trial), len(trials)):
        by_name[each.trial.name] = each
        for warning in dict.fromkeys(each.warnings):
            terminal.say(f"warning: {each.trial.name}: {warning}")
        for failure in {failure.message: failure for failure in each.failures}.values():
            terminal.report(failure, str(each.trial.path))
    return [by_name[trial.name] for trial in trials]


def _conclude(records: Sequence[ScoredRecord], contenders: Sequence[Contender], out: Path) -> None:
    comparison = comparison_of(records, contenders)
    if not any(comparison[name] for name in TABLES):
        if not any(each.failures for each in records):
            raise InputError(_NOTHING_TO_SCORE[comparison["kind"]])
        return
    for each in records:
        if not (each.scores or each.agreement or each.runs or each.failures):
            terminal.say(f"warning: {each.trial.name}: it has no labels, so it is left out.")
    asked = {alarm.finding for each in records for alarm in each.trial.alarms}
    asked |= {name for each in records for name in each.trial.diagnoses} - {*diagnoses.IMPRESSIONS}
    if unsought := asked.difference(*(each.looked_for for each in records)):
        terminal.say(f"warning: no contender says that it looks for {', '.join(sorted(unsought))}.")
    print_comparison(comparison)
    folder.save(out, comparison, records)
    installed().notify("flowecg_compare_end", comparison=comparison, folder=out)
    terminal.say(f"Results in {out}: {', '.join(folder.listed_files(out))}")
