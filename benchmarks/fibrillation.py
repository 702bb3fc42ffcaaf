"""Atrial fibrillation on the test part, and ventricular fibrillation by cross-validation."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import astuple
from pathlib import Path
from unittest.mock import patch

import numpy as np

import flowecg
from benchmarks.intervals import f1, percent, with_interval
from benchmarks.support import table
from flowecg import Events, Samples
from flowecg.compare.contenders import choose
from flowecg.compare.roles import EPISODES, EPISODES_FROM_BEATS
from flowecg.compare.scoring.episodes import (
    ATRIAL_FIBRILLATION,
    VENTRICULAR_FIBRILLATION,
    EpisodeScore,
    read_episodes,
    score_spans,
)
from flowecg.spec.recipe import Recipe
from flowecg_rhythm.fibrillation import waveform
from training import manifest
from training.fibrillation.synthetic import sinus_rhythm

_ATRIAL, _VENTRICULAR = "rhythm.atrial_fibrillation", "rhythm.ventricular_fibrillation"
# The classes in the challenge's whole training set, of which we hold a selection.
_NATURAL_COUNTS = {"A": 758, "N": 5076, "O": 2415, "~": 279}
_CONTENDERS = {
    "intervals": (_ATRIAL, EPISODES_FROM_BEATS, Recipe("", source_settings={"labels": False})),
    "intervals and annotated beat labels": (_ATRIAL, EPISODES_FROM_BEATS, Recipe("")),
    "intervals of detected beats": ("rhythm.intervals", EPISODES, Recipe("")),
    "with P waves": ("rhythm", EPISODES, Recipe("")),
}
_OF_SIGNALS = ("intervals of detected beats", "with P waves")
_VENTRICULAR_ALONE = {
    "judge": {"use": _VENTRICULAR, "inputs": "ecg"},
    "findings": {"use": "sink.table", "inputs": "judge.findings"},
    "alerts": {"use": "sink.table", "inputs": "judge.alerts"},
}
_NO_SPANS = np.empty((0, 2))
_HEADER = ("records", "hours", "Se %", "Sp %", "+P %", "episodes found", "false per hour")
_read_episodes = functools.cache(read_episodes)


def measure() -> str:
    parts = (_atrial, _certainty, _hand_held, _resting, _ventricular, _false_ventricular)
    return "\n\n".join(part() for part in parts)


@functools.cache
def _atrial_findings(method: str, header: Path) -> tuple[Events, float]:
    """With the record's duration in seconds."""
    name, role, recipe = _CONTENDERS[method]
    attempt = choose([name], role, recipe)[0].attempt(header)
    found = attempt.rows.take(attempt.rows["finding"] == ATRIAL_FIBRILLATION)
    return found, attempt.input["samples"] / attempt.input["fs"]


def _marked(header: Path, finding: str) -> tuple[Samples, Samples]:
    """The episodes and the unscored spans. A record that marks no rhythm is free of the finding."""
    reference = _read_episodes(header) if header.with_suffix(".atr").exists() else None
    if reference is None:
        return _NO_SPANS, _NO_SPANS
    return reference.episodes[finding], reference.left_out[finding]


def _spans(found: Events) -> Samples:
    return np.column_stack([found["start_s"], found["end_s"]])


def _score(header: Path, finding: str, found: Events, duration_s: float) -> EpisodeScore:
    marked, left_out = _marked(header, finding)
    return score_spans(marked, _spans(found), duration_s, left_out)


def _hours(score: EpisodeScore) -> str:
    return f"{(score.tp + score.fp + score.fn + score.tn) / 3600:.1f}"


def _row(name: str, scores: Mapping[Path, EpisodeScore]) -> list[object]:
    total = sum(scores.values(), EpisodeScore())
    counts = {header: astuple(score) for header, score in scores.items()}
    se = with_interval(counts, lambda tp, _, fn, *__: percent(tp, tp + fn))
    sp = with_interval(counts, lambda _, fp, __, tn, *___: percent(tn, tn + fp))
    ppv = with_interval(counts, lambda tp, fp, *_: percent(tp, tp + fp)) if total.episodes else "-"
    found = f"{total.episodes_found} of {total.episodes}" if total.episodes else "-"
    false = with_interval(counts, lambda *sums: 3600 * sums[-1] / sum(sums[:4]), 2)
    return [f"{name} ({len(scores)})", _hours(total), se, sp, ppv, found, false]


def _atrial() -> str:
    cases = [("afdb", "intervals"), *(("ltafdb", method) for method in list(_CONTENDERS)[:2])]
    cases += [(database, method) for database in ("mitdb", "svdb") for method in _OF_SIGNALS]
    rows = []
    for database, method in [*cases, ("healthy", "with P waves")]:
        scores = {
            header: _score(header, ATRIAL_FIBRILLATION, *_atrial_findings(method, header))
            for header in manifest.headers(database, "test")
        }
        rows.append(_row(f"{database}, {method}", scores))
    made = _sinus_arrhythmia()
    figures = (_hours(made), "-", f"{made.sp:.1f}", "-", "-", made.false_per_hour)
    rows.append(["synthetic sinus arrhythmia, intervals", *figures])
    return "Atrial fibrillation, by time:\n\n" + table(_HEADER, rows)


def _sinus_arrhythmia() -> EpisodeScore:
    # A few extreme series give all the false time, so a small sample would be a matter of luck.
    total = EpisodeScore()
    for seed in range(1, 901):
        times_s = sinus_rhythm(np.random.default_rng(seed), 600).times_s
        # Naming the column keeps the smoothest series from being taken for a waveform.
        result = flowecg.run("rr", 1000 * np.diff(times_s), unit="ms", overrides={"ecg.channel": 0})
        found = result["findings"].take(result["findings"]["finding"] == ATRIAL_FIBRILLATION)
        total += score_spans(_NO_SPANS, _spans(found), times_s[-1])
    return total


def _certainty() -> str:
    labels, rows = manifest.labels("alivecor", "test"), []
    for database in ("afdb", "ltafdb", "mitdb", "svdb", "alivecor"):
        method = "intervals" if database.endswith("afdb") else "with P waves"
        right: dict[str, list[bool]] = {"likely": [], "possible": []}
        for header in manifest.headers(database, "test"):
            found = _atrial_findings(method, header)[0]
            spans = np.vstack(_marked(header, ATRIAL_FIBRILLATION))
            if header in labels and labels[header]["label"] == "A":
                spans = np.array([[0, np.inf]])
            for (start_s, end_s), certainty in zip(_spans(found), found["certainty"], strict=True):
                marked_s = np.diff(spans.clip(start_s, end_s)).sum()
                right[certainty].append(2 * marked_s >= end_s - start_s)
        rows.append([database, *(f"{sum(each)} of {len(each)}" for each in right.values())])
    told = "Atrial episodes of which at least half is marked as fibrillation or flutter:"
    return f"{told}\n\n{table(['records', '`likely`', '`possible`'], rows)}"


def _hand_held() -> str:
    def natural_f1(*sums: Samples) -> Samples:
        found, *false = (
            flagged / records * count
            for flagged, records, count in zip(
                sums[:4], sums[4:], _NATURAL_COUNTS.values(), strict=True
            )
        )
        return f1(found, np.sum(false, axis=0), _NATURAL_COUNTS["A"] - found)

    classes = {each: row["label"] for each, row in manifest.labels("alivecor", "test").items()}
    rows = _flagged(classes, list(_NATURAL_COUNTS), natural_f1)
    header = ("from", "AF", "normal", "other rhythm", "noisy", "F1 % at the natural share")
    return "Hand-held alivecor records in which any episode is found:\n\n" + table(header, rows)


def _resting() -> str:
    def either_f1(*sums: Samples) -> Samples:
        found = sums[0] + sums[1]
        return f1(found, sums[2], sums[3] + sums[4] - found)

    classes = {
        header: row["Rhythm"] if row["Rhythm"] in ("AFIB", "AF") else "sinus"
        for header, row in manifest.labels("chapman", "test").items()
    }
    rows = _flagged(classes, ["AFIB", "AF", "sinus"], either_f1)
    header = ("from", "fibrillation", "flutter", "sinus rhythm", "F1 % for either")
    return "Resting chapman records of 10 s in which any episode is found:\n\n" + table(
        header, rows
    )


def _flagged(
    classes: Mapping[Path, str], names: list[str], figure: Callable[..., Samples]
) -> list[list[str]]:
    """`figure` takes the flagged records of each class, and then all records of each."""
    rows = []
    for method in _OF_SIGNALS:
        counts = {}
        for header, name in classes.items():
            is_of = [name == each for each in names]
            is_flagged = len(_atrial_findings(method, header)[0]) > 0
            counts[header] = [each and is_flagged for each in is_of] + is_of
        sums = np.sum(list(counts.values()), axis=0).reshape(2, -1).T
        rows.append([method, *(f"{a} of {b}" for a, b in sums), with_interval(counts, figure)])
    return rows


def _judged(header: Path) -> tuple[EpisodeScore, list[float]]:
    """The score, and the seconds from the onset of each episode of 10 s or more to its alert."""
    result = flowecg.run("beats", header, overrides=_VENTRICULAR_ALONE)
    times_s, given = result["alerts"]["time_s"], result.info["input"]
    opened_s, closed_s, delays_s = times_s[::2], times_s[1::2], []
    for start_s, end_s in _marked(header, VENTRICULAR_FIBRILLATION)[0]:
        if end_s - start_s >= 10:
            during = opened_s[(closed_s > start_s) & (opened_s < end_s + 5)]
            delays_s.append(max(during[0] - start_s, 0) if len(during) else np.inf)
    duration_s = given["samples"] / given["fs"]
    return _score(header, VENTRICULAR_FIBRILLATION, result["findings"], duration_s), delays_s


def _ventricular() -> str:
    from training.fibrillation import ventricular  # It needs JAX, unlike the other benchmarks.

    scores, delays_s = {}, []
    for fold, weights in ventricular.cross_validate(np.random.default_rng(0)):
        with patch.dict(waveform.NETWORK.weights, weights):
            for header in fold:
                scores[header], delays = _judged(header)
                delays_s += delays
    rows = [
        _row(name, {each: scores[each] for each in manifest.headers(name)})
        for name in ("cudb", "vfdb")
    ]
    unseen = {each: _judged(each)[0] for each in ventricular.marked_records("validation", "test")}
    rows += [
        _row("both", scores),
        _row("validation and test parts, by the shipped weights", unseen),
    ]
    timely = sum(delay_s <= 10 for delay_s in delays_s)
    return (
        f"Ventricular fibrillation, by time, cross-validated:\n\n{table(_HEADER, rows)}\n\n"
        f"Of {len(delays_s)} episodes of 10 s or more, {timely} have their alert within 10 s of "
        f"the marked onset, cross-validated; the median is {np.median(delays_s):.1f} s."
    )


def _false_ventricular() -> str:
    cases = {name: manifest.headers(name, "test") for name in ("mitdb", "svdb", "icu", "tele")}
    alarms = manifest.labels("alarms", "test")
    cases["false alarms"] = [each for each in alarms if alarms[each]["true"] == "0"]
    cases["nstdb, validation part"] = manifest.headers("nstdb", "validation")
    rows = []
    for name, headers in cases.items():
        score = sum((_judged(each)[0] for each in headers), EpisodeScore())
        rows.append([name, _hours(score), score.false_episodes, f"{score.fp:.0f}"])
    header = ("records", "hours", "episodes", "seconds")
    return "Ventricular fibrillation found where none is marked:\n\n" + table(header, rows)
