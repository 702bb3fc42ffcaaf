"""Atrial and ventricular fibrillation on held-out records, and false episodes on other ones."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

import numpy as np

import flowecg
from benchmarks.support import data_folder, records, table
from flowecg.compare.contenders import Contender, choose
from flowecg.compare.roles import EPISODES, EPISODES_FROM_BEATS, Role
from flowecg.compare.scoring.episodes import (
    ATRIAL_FIBRILLATION,
    VENTRICULAR_FIBRILLATION,
    EpisodeReference,
    EpisodeScore,
    read_episodes,
    score_episodes,
)
from flowecg.spec.recipe import Recipe
from flowecg_rhythm.fibrillation import waveform
from training.fibrillation.ensemble import member
from training.fibrillation.splits import alivecor_labels, held_out_records, ventricular_folds
from training.fibrillation.synthetic import sinus_rhythm

_ATRIAL, _VENTRICULAR = "rhythm.atrial_fibrillation", "rhythm.ventricular_fibrillation"
# The classes in the challenge's whole training set, of which we hold a selection.
_NATURAL_COUNTS = {"N": 5076, "A": 758, "O": 2415, "~": 279}
_UNLABELLED = Recipe("", source_settings={"labels": False})
_NO_SPANS = np.empty((0, 2))
_HEADER = ("records", "hours", "Se %", "Sp %", "+P %", "episodes found", "false per hour")


def measure() -> str:
    return "\n\n".join(
        [_atrial(), _certainty(), _short_records(), _ventricular(), _false_ventricular()]
    )


def _held_out(database: str) -> list[Path]:
    return held_out_records(data_folder(), database)


def _contender(name: str, role: Role = EPISODES) -> Contender:
    return choose([name], role, Recipe(""))[0]


def _score(contender: Contender, finding: str, headers: Sequence[Path]) -> EpisodeScore:
    """A record that marks no rhythm counts as free of the finding."""
    total = EpisodeScore()
    for header in headers:
        attempt = contender.attempt(header)
        reference = read_episodes(header) or EpisodeReference(*[{finding: _NO_SPANS}] * 2)
        duration_s = attempt.input["samples"] / attempt.input["fs"]
        total += score_episodes(reference, attempt.rows, duration_s)[finding]
    return total


def _hours(score: EpisodeScore) -> str:
    return f"{(score.tp + score.fp + score.fn + score.tn) / 3600:.1f}"


def _row(name: str, score: EpisodeScore) -> list[object]:
    rates = (f"{rate:.1f}" if rate == rate else "" for rate in (score.se, score.sp, score.ppv))
    found = f"{score.episodes_found} of {score.episodes}" if score.episodes else ""
    return [name, _hours(score), *rates, found, score.false_per_hour]


def _atrial() -> str:
    from_beats = _contender(_ATRIAL, EPISODES_FROM_BEATS)
    (from_intervals,) = choose([_ATRIAL], EPISODES_FROM_BEATS, _UNLABELLED)
    cases = [
        ("afdb, intervals", from_intervals, "afdb"),
        ("ltafdb, intervals", from_intervals, "ltafdb"),
        ("ltafdb, intervals and annotated beat labels", from_beats, "ltafdb"),
        ("MIT-BIH, intervals of detected beats", _contender("rhythm.intervals"), "mitdb"),
        ("MIT-BIH, `rhythm`", _contender("rhythm"), "mitdb"),
        ("svdb, intervals of detected beats", _contender("rhythm.intervals"), "svdb"),
        ("svdb, `rhythm`", _contender("rhythm"), "svdb"),
    ]
    rows = [
        _row(name, _score(contender, ATRIAL_FIBRILLATION, _held_out(database)))
        for name, contender, database in cases
    ]
    rows.append(_row("synthetic sinus arrhythmia, intervals", _sinus_arrhythmia()))
    return "Atrial fibrillation, by time:\n\n" + table(_HEADER, rows)


def _certainty() -> str:
    (from_intervals,) = choose([_ATRIAL], EPISODES_FROM_BEATS, _UNLABELLED)
    labels, rows = alivecor_labels(data_folder()), []
    for database in ("afdb", "ltafdb", "mitdb", "svdb", "alivecor"):
        contender = from_intervals if database.endswith("afdb") else _contender("rhythm")
        right: dict[str, list[bool]] = {"likely": [], "possible": []}
        for header in _held_out(database):
            found = contender.attempt(header).rows
            found = found.take(found["finding"] == ATRIAL_FIBRILLATION)
            spans = np.array([[0, np.inf]]) if labels.get(header.stem) == "A" else _NO_SPANS
            if database != "alivecor" and (marked := read_episodes(header)):
                both = marked.episodes, marked.left_out
                spans = np.vstack([each[ATRIAL_FIBRILLATION] for each in both])
            for start_s, end_s, certainty in zip(
                found["start_s"], found["end_s"], found["certainty"], strict=True
            ):
                marked_s = np.diff(spans.clip(start_s, end_s)).sum()
                right[certainty].append(2 * marked_s >= end_s - start_s)
        rows.append([database, *(f"{sum(each)} of {len(each)}" for each in right.values())])
    told = "Atrial episodes of which at least half is marked as fibrillation or flutter:"
    return f"{told}\n\n{table(['records', '`likely`', '`possible`'], rows)}"


def _sinus_arrhythmia() -> EpisodeScore:
    # A few extreme series give all the false time, so a small sample would be a matter of luck.
    total = EpisodeScore()
    nothing = EpisodeReference(*[{ATRIAL_FIBRILLATION: _NO_SPANS}] * 2)
    for seed in range(1, 901):
        times_s = sinus_rhythm(np.random.default_rng(seed), 600).times_s
        # Naming the column keeps the smoothest series from being taken for a waveform.
        result = flowecg.run("rr", 1000 * np.diff(times_s), unit="ms", overrides={"ecg.channel": 0})
        findings = result["findings"]
        total += score_episodes(nothing, findings, times_s[-1])[ATRIAL_FIBRILLATION]
    return total


def _short_records() -> str:
    labels, headers = alivecor_labels(data_folder()), _held_out("alivecor")
    counts = Counter(labels[header.stem] for header in headers)
    rows = []
    for name, title in (("rhythm.intervals", "intervals"), ("rhythm", "`rhythm`")):
        contender = _contender(name)
        flagged = Counter(
            labels[header.stem]
            for header in headers
            if ATRIAL_FIBRILLATION in contender.attempt(header).rows["finding"].tolist()
        )
        shares = {label: flagged[label] / counts[label] for label in _NATURAL_COUNTS}
        expected = {label: shares[label] * count for label, count in _NATURAL_COUNTS.items()}
        f1 = 2 * expected["A"] / (sum(expected.values()) + _NATURAL_COUNTS["A"])
        rows.append([title, *(f"{flagged[each]} of {counts[each]}" for each in "ANO~"), f1])
    header = ("from", "AF", "normal", "other rhythm", "noisy", "F1 at the natural share")
    return "Hand-held alivecor records in which any episode is found:\n\n" + table(header, rows)


def _ventricular() -> str:
    """Each record is judged by the one member of the ensemble that was fitted without it."""
    contender, network = _contender(_VENTRICULAR), waveform.NETWORK
    scores, delays_s = {}, []
    for index, fold in enumerate(ventricular_folds(data_folder())):
        with patch.dict(network.weights, member(network.weights, index)):
            for header in fold:
                scores[header] = _score(contender, VENTRICULAR_FIBRILLATION, [header])
                delays_s += _alert_delays_s(header)
    aside = _held_out("cudb") + _held_out("vfdb")
    groups = {
        "cudb": [header for header in scores if header.parent.name == "cudb"],
        "vfdb": [header for header in scores if header.parent.name == "vfdb"],
        "both": list(scores),
        "of these, the records that chose the design": [h for h in scores if h not in aside],
        "the other records": aside,
    }
    rows = [
        _row(f"{name} ({len(headers)})", sum((scores[each] for each in headers), EpisodeScore()))
        for name, headers in groups.items()
    ]
    fitted = _score(contender, VENTRICULAR_FIBRILLATION, list(scores))
    rows.append(_row("both, by the whole ensemble, which was fitted on them", fitted))
    timely = sum(delay_s <= 10 for delay_s in delays_s)
    return (
        f"Ventricular fibrillation, by time, cross-validated:\n\n{table(_HEADER, rows)}\n\n"
        f"Of {len(delays_s)} episodes of 10 s or more, {timely} have their alert within 10 s of "
        f"the marked onset, cross-validated; the median is {np.median(delays_s):.1f} s."
    )


def _alert_delays_s(header: Path) -> list[float]:
    """From the marked onset to the alert, for episodes of at least 10 s."""
    reference, alerts = read_episodes(header), flowecg.run("rhythm", header)["alerts"]
    assert reference is not None
    times_s = alerts["time_s"][alerts["finding"] == VENTRICULAR_FIBRILLATION]
    opened_s, closed_s, delays_s = times_s[::2], times_s[1::2], []
    for start_s, end_s in reference.episodes[VENTRICULAR_FIBRILLATION]:
        if end_s - start_s >= 10:
            during = opened_s[(closed_s > start_s) & (opened_s < end_s + 5)]
            delays_s.append(max(during[0] - start_s, 0) if len(during) else np.inf)
    return delays_s


def _false_ventricular() -> str:
    contender = _contender(_VENTRICULAR)
    stressed = [header for header in records("nstdb") if header.with_suffix(".atr").exists()]
    cases = {name: _held_out(name) for name in ("mitdb", "svdb", "icu", "tele")}
    rows = []
    for name, headers in (cases | {"nstdb": stressed}).items():
        score = _score(contender, VENTRICULAR_FIBRILLATION, headers)
        rows.append([name, _hours(score), score.false_episodes, f"{score.fp:.0f}"])
    header = ("records", "hours", "episodes", "seconds")
    return "Ventricular fibrillation found where none is marked:\n\n" + table(header, rows)
