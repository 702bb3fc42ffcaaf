"""The records' scores pooled into the tables that compare prints and saves."""

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from flowecg.compare.contenders import Contender
from flowecg.compare.ranking import rank
from flowecg.compare.records import Score, ScoredRecord
from flowecg.compare.roles import (
    ALARMS,
    CLASSIFIER,
    DELINEATOR,
    DETECTOR,
    DIAGNOSES,
    EPISODES,
    Role,
)
from flowecg.compare.scoring.alarms import ALL_ALARMS, AlarmScore
from flowecg.compare.scoring.beats import BeatScore
from flowecg.compare.scoring.diagnoses import DiagnosisScore
from flowecg.compare.scoring.episodes import (
    ATRIAL_FIBRILLATION,
    VENTRICULAR_FIBRILLATION,
    EpisodeScore,
)
from flowecg.compare.scoring.labels import CLASSES, LabelScore
from flowecg.compare.scoring.runs import RunScore
from flowecg.compare.sweep import base_label

Rows = list[dict[str, Any]]
ByRecord = dict[str, Score]
TABLES = ("pooled", "records", "agreement", "confusion", "runs")
_FIBRILLATION = (ATRIAL_FIBRILLATION, VENTRICULAR_FIBRILLATION)
_WORST_RECORDS = 3
_MOST_STRIPS = 12


def comparison_of(
    records: Sequence[ScoredRecord], contenders: Sequence[Contender]
) -> dict[str, Any]:
    """What `flowecg_compare_end` is given: the `TABLES`, `strips`, and how to read them.

    `keys` are the columns that name the contender and, last, what it is ranked on. `varied` lists
    the columns of swept settings, and `bases` gives each variant's label without them.
    """
    role = contenders[0].role
    groups = _by_group(records, role)
    strips = [strip for each in records for strip in each.strips]
    return {
        "kind": role.kind,
        "keys": [role.noun, role.group] if role.group else [role.noun],
        "pooled": _pooled(groups, records, contenders),
        "records": [
            {"record": each.trial.name, **dict(zip(role.keys, key, strict=True))}
            | _figures(score, role)
            for each in records
            for key, score in each.scores.items()
            if _group_of(key) in groups
        ],
        "agreement": _agreement(records),
        "confusion": _confusion(records),
        "runs": _runs(records),
        "strips": sorted(strips, key=lambda strip: -strip["disagreements"])[:_MOST_STRIPS],
        "varied": _varied_settings(contenders),
        "bases": {each.label: base_label(each) for each in contenders if each.varied},
    }


def _total(scores: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, scores)


def _group_of(key: tuple[str, ...]) -> str:
    return key[-1] if len(key) > 1 else ""


def _by_group(records: Sequence[ScoredRecord], role: Role) -> dict[str, dict[str, ByRecord]]:
    """Scores by point, class or finding, then by contender, then by record, with leads pooled."""
    groups: dict[str, dict[str, ByRecord]] = defaultdict(lambda: defaultdict(dict))
    for each in records:
        name = each.trial.name
        for key, score in each.scores.items():
            scores = groups[_group_of(key)][key[0]]
            scores[name] = _total([scores[name], score]) if name in scores else score
    if role in (DETECTOR, DELINEATOR, DIAGNOSES):
        return groups
    if role == ALARMS:
        return {name: groups[name] for name in sorted(groups, key=lambda n: (n == ALL_ALARMS, n))}
    sought = {name for each in records for name in each.looked_for}
    occurring = {n: group for n, group in groups.items() if _occurs(n, group, role, n in sought)}
    return occurring or {name: group for name, group in groups.items() if name in _FIBRILLATION}


def _occurs(name: str, group: Mapping[str, ByRecord], role: Role, is_sought: bool) -> bool:
    """Whether a class or finding deserves its rows."""
    total = _total(score for scores in group.values() for score in scores.values())
    is_marked, is_reported = total.tp + total.fn > 0, total.tp + total.fp > 0
    if role == CLASSIFIER or name in _FIBRILLATION:
        return bool(is_marked or is_reported)
    # Many databases do not mark the lesser rhythms, and many methods do not look for them.
    return bool(is_marked and (is_reported or is_sought))


def _figures(score: Score, role: Role) -> dict[str, Any]:
    def named(*names: str) -> dict[str, Any]:
        return {name: getattr(score, name) for name in names}

    if isinstance(score, AlarmScore):
        return asdict(score) | score.rates() | named("tp", "fp", "fn")
    if isinstance(score, DiagnosisScore):
        return score.figures()
    if isinstance(score, EpisodeScore):
        seconds = {f"{name}_s": value for name, value in named("tp", "fp", "fn", "tn").items()}
        counts = named("episodes", "episodes_found", "false_episodes", "false_per_hour")
        return seconds | named("se", "sp", "ppv", "f1") | counts
    figures = named("tp", "fp", "fn", "se", "ppv", "f1")
    if role == DELINEATOR:
        return figures | {"mean_ms": score.bias_ms, "sd_ms": score.jitter_ms}
    return figures | (named("detection_rate", "bias_ms", "jitter_ms") if role == DETECTOR else {})


def _pooled(
    groups: Mapping[str, Mapping[str, ByRecord]],
    records: Sequence[ScoredRecord],
    contenders: Sequence[Contender],
) -> Rows:
    role, varied = contenders[0].role, _varied_settings(contenders)
    by_label = {contender.label: contender for contender in contenders}
    costs = {label: _cost(records, contender) for label, contender in by_label.items()}
    rows = []
    for name, group in groups.items():
        for label, ranking in rank(group).items():
            scores = group[label]
            row: dict[str, Any] = {role.noun: label} | ({role.group: name} if role.group else {})
            if role != DELINEATOR:
                row["records"] = len(scores)
            row |= _figures(_total(scores.values()), role) | costs[label]
            if role != DELINEATOR:
                row["worst_records"] = _worst(scores)
            rows.append(row | ranking | {key: by_label[label].varied.get(key) for key in varied})
    if role == DELINEATOR:  # A delineator's points read best together.
        rows.sort(key=lambda row: list(by_label).index(str(row[role.noun])))
    return rows


def _varied_settings(contenders: Sequence[Contender]) -> list[str]:
    return list(dict.fromkeys(key for contender in contenders for key in contender.varied))


def _worst(scores: ByRecord) -> str:
    errors = {name: float(score.fp + score.fn) for name, score in scores.items()}
    worst = sorted((name for name in errors if errors[name]), key=lambda name: -errors[name])
    return " ".join(worst[:_WORST_RECORDS])


def _cost(records: Sequence[ScoredRecord], contender: Contender) -> dict[str, float]:
    ran = [each for each in records if contender.label in each.seconds]
    seconds = sum(each.seconds[contender.label] for each in ran)
    duration_s = sum(each.duration_s for each in ran)
    speed = {"times_real_time": duration_s / seconds if seconds else math.nan}
    # A finding waits for its episode's end, so its latency says nothing of the method.
    is_timed = contender.role.sink_id != EPISODES.sink_id
    return {"latency_s": contender.latency_s, **speed} if is_timed else speed


def _agreement(records: Sequence[ScoredRecord]) -> Rows:
    pooled: dict[tuple[str, ...], BeatScore] = defaultdict(BeatScore)
    for each in records:
        for pair, score in each.agreement.items():
            pooled[pair] += score
    return [
        {
            "detector": one,
            "other": other,
            "both": score.tp,
            "only_detector": score.fn,
            "only_other": score.fp,
            "agreement": score.f1,
            "bias_ms": score.bias_ms,
            "jitter_ms": score.jitter_ms,
        }
        for (one, other), score in pooled.items()
    ]


def _runs(records: Sequence[ScoredRecord]) -> Rows:
    pooled: dict[tuple[str, ...], RunScore] = defaultdict(RunScore)
    for each in records:
        for key, score in each.runs.items():
            pooled[key] += score
    return [
        dict(zip(("method", "origin", "class"), key, strict=True))
        | asdict(score)
        | {"se": score.se, "ppv": score.ppv, "f1": score.f1}
        for key, score in pooled.items()
        if score.labelled or score.reported
    ]


def _confusion(records: Sequence[ScoredRecord]) -> Rows:
    pooled: dict[str, LabelScore] = defaultdict(LabelScore)
    for each in records:
        for name, score in each.confusion.items():
            pooled[name] += score
    return [
        {"classifier": name, "reference": truth}
        | dict(zip((*CLASSES, "missed"), counts, strict=True))
        for name, score in pooled.items()
        for truth, counts in zip((*CLASSES, "no beat"), score.counts.tolist(), strict=True)
        if any(counts)
    ]
