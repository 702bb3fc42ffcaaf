"""Every contender on one record: its scores, and where the contenders disagree."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.compare.contenders import REFERENCE, Attempt, Contender
from flowecg.compare.references import (
    Marks,
    find_reference,
    is_wfdb_annotations,
    read_beat_reference,
)
from flowecg.compare.roles import ALARMS, CLASSIFIER, DELINEATOR, DETECTOR, DIAGNOSES, EPISODES
from flowecg.compare.scoring.alarms import ALL_ALARMS, Alarm, AlarmScore, score_alarm
from flowecg.compare.scoring.beats import BeatScore, Reference, score_beats
from flowecg.compare.scoring.diagnoses import DiagnosisScore, score_diagnoses
from flowecg.compare.scoring.episodes import EpisodeScore, read_episodes, score_episodes
from flowecg.compare.scoring.labels import CLASSES, LabelledReference, LabelScore, score_labels
from flowecg.compare.scoring.runs import RunScore, score_reported_runs
from flowecg.compare.scoring.waves import read_wave_reference, score_waves
from flowecg.compare.strips import disagreement_strips
from flowecg.kit.errors import InputError
from flowecg.runtime.failure import Failure

Score = BeatScore | EpisodeScore | AlarmScore | DiagnosisScore


@dataclass(frozen=True)
class Trial:
    name: str
    path: Path
    contenders: Sequence[Contender]
    reference: str | None = None
    skip_s: float = 0.0
    alarms: Sequence[Alarm] = ()
    diagnoses: Mapping[str, bool] = field(default_factory=dict)


@dataclass
class ScoredRecord:
    trial: Trial
    scores: dict[tuple[str, ...], Score] = field(default_factory=dict)
    """By the role's keys, such as (classifier, class)."""
    agreement: dict[tuple[str, ...], BeatScore] = field(default_factory=dict)
    confusion: dict[str, LabelScore] = field(default_factory=dict)
    runs: dict[tuple[str, ...], RunScore] = field(default_factory=dict)
    """By method, origin and class of length."""
    looked_for: set[str] = field(default_factory=set)
    """The findings that any contender looked for."""
    marks: dict[str, Marks] = field(default_factory=dict)
    """The reference's beats, if there is one, and then each contender's."""
    unscored: list[list[int]] = field(default_factory=list)
    input: dict[str, Any] = field(default_factory=dict)
    """As in run.json."""
    source: dict[str, Any] = field(default_factory=dict)
    """The node that read the input, with its settings."""
    seconds: dict[str, float] = field(default_factory=dict)
    strips: list[dict[str, Any]] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return float(self.input["samples"] / self.input["fs"])


def score_record(trial: Trial) -> ScoredRecord:
    """Run and score every contender. Failures are part of the result."""
    scored, attempts = ScoredRecord(trial), {}
    for contender in trial.contenders:
        try:
            contender.warm_up()
            attempt = attempts[contender.label] = contender.attempt(trial.path)
        except Exception as error:
            scored.failures.append(Failure.of(error))
            continue
        scored.seconds[contender.label] = attempt.seconds
        scored.warnings += attempt.warnings
        scored.looked_for |= attempt.looked_for
        if not scored.input:
            scored.input, scored.source = attempt.input, contender.source
    try:
        if attempts:
            _SCORERS[trial.contenders[0].role.kind](scored, attempts)
    except Exception as error:
        scored.failures.append(Failure.of(error))
    return scored


def lost_trial(trial: Trial, reason: str) -> ScoredRecord:
    return ScoredRecord(trial, failures=[Failure(reason)])


def _score_detectors(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    fs, skip_s = scored.input["fs"], scored.trial.skip_s
    labelled = _keep_marks(scored, attempts)
    reference = labelled.beats if labelled else None
    found = {label: scored.marks[label].samples for label in attempts}
    if reference:
        for label, samples in found.items():
            scored.scores[label,] = score_beats(reference, samples, fs, skip_s=skip_s)
    else:
        for one, other in itertools.combinations(found, 2):
            scored.agreement[one, other] = score_beats(
                Reference(found[one]), found[other], fs, skip_s=skip_s
            )
    shown = {
        label: reference.scored(marks.samples) if reference else marks.samples
        for label, marks in scored.marks.items()
    }
    shown = {label: samples[samples >= skip_s * fs] for label, samples in shown.items()}
    reader = next(each for each in scored.trial.contenders if each.label in attempts)
    scored.strips = [
        {"record": scored.trial.name, **strip}
        for strip in disagreement_strips(shown, fs, reader.plan(), scored.trial.path)
    ]


def _score_classifiers(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    reference = _keep_marks(scored, attempts)
    if reference is None:
        return
    if len(reference.labels) and not np.any(reference.labels != ""):
        raise InputError(
            "the reference gives the beats no classes. Give --reference a file that does."
        )
    for name, attempt in attempts.items():
        if "label" not in attempt.rows:
            message = f"the beats of {name} have no column `label`. Compare it without --labels."
            scored.failures.append(Failure(message))
            continue
        marks = scored.marks[name]
        score = scored.confusion[name] = score_labels(
            reference, marks.samples, marks.labels, scored.input["fs"], scored.trial.skip_s
        )
        scored.scores |= {(name, label): score.of(label) for label in CLASSES}


def _keep_marks(scored: ScoredRecord, attempts: dict[str, Attempt]) -> LabelledReference | None:
    """Fills in the record's marks, and gives the reference if there is one."""
    fs, reference = scored.input["fs"], None
    if path := _reference_file(scored, scored.input["channels"]):
        reference, warnings = read_beat_reference(path, fs)
        samples = reference.beats.samples
        scored.marks[REFERENCE] = Marks(samples, reference.labels)
        scored.unscored = np.minimum(reference.beats.excluded, scored.input["samples"]).tolist()
        scored.warnings += warnings
        if beyond := np.count_nonzero(samples > scored.input["samples"] + fs):
            scored.warnings.append(
                f"{beyond} of the {len(samples)} beats in {path.name} lie after the "
                "record's end, and count as missed. Check their unit, and the record's rate."
            )
    for label, attempt in attempts.items():
        beats = attempt.rows.at_rate(fs)
        scored.marks[label] = Marks.of(beats["sample"], beats.columns.get("label"))
    return reference


def _reference_file(scored: ScoredRecord, leads: Sequence[str] = ()) -> Path | None:
    trial = scored.trial
    return find_reference(trial.path, trial.name, trial.reference, leads)


def _score_episodes(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    if (path := _reference_file(scored)) is None:
        return
    fs, skip_s = scored.input["fs"], scored.trial.skip_s
    rhythms = read_episodes(path, path.suffix[1:], fs) if is_wfdb_annotations(path) else None
    beats, warnings = read_beat_reference(path, fs)
    scored.warnings += warnings
    for label, attempt in attempts.items():
        if rhythms:
            scores = score_episodes(rhythms, attempt.rows, scored.duration_s, skip_s=skip_s)
            scored.scores |= {(label, finding): score for finding, score in scores.items()}
        if np.any(beats.labels != "") and "value" in attempt.rows:
            runs = score_reported_runs(
                beats.beats.samples / fs,
                beats.labels,
                rhythms.episodes if rhythms else {},
                attempt.rows,
                attempt.looked_for,
                skip_s=skip_s,
            )
            scored.runs |= {(label, *key): score for key, score in runs.items()}


def _score_alarms(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    for (label, attempt), alarm in itertools.product(attempts.items(), scored.trial.alarms):
        score = score_alarm(alarm, attempt.rows, scored.duration_s)
        for key in ((label, alarm.finding), (label, ALL_ALARMS)):
            earlier = scored.scores.get(key)
            scored.scores[key] = earlier + score if isinstance(earlier, AlarmScore) else score


def _score_diagnoses(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    for label, each in attempts.items():
        scores = score_diagnoses(scored.trial.diagnoses, each.rows, each.impression, each.unsought)
        scored.scores |= {(label, finding): score for finding, score in scores.items()}


def _score_delineators(scored: ScoredRecord, attempts: dict[str, Attempt]) -> None:
    trial = scored.trial
    for label, attempt in attempts.items():
        for channel in attempt.input["channels"]:
            reference = read_wave_reference(trial.path, channel, trial.reference, attempt.rows.fs)
            rows: Any = attempt.rows.take(np.asarray(attempt.rows["channel"] == channel))
            for point, score in score_waves(reference, rows).items():
                scored.scores[label, channel, point] = score


_SCORERS: dict[str, Callable[[ScoredRecord, dict[str, Attempt]], None]] = {
    DETECTOR.kind: _score_detectors,
    CLASSIFIER.kind: _score_classifiers,
    EPISODES.kind: _score_episodes,
    ALARMS.kind: _score_alarms,
    DIAGNOSES.kind: _score_diagnoses,
    DELINEATOR.kind: _score_delineators,
}
