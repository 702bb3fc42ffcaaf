"""Couplets, runs and ventricular tachycardia, as the pipeline `rhythm` finds them in all leads."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

import numpy as np

import flowecg
from benchmarks.intervals import percent, with_interval
from benchmarks.support import table
from flowecg import Events, Samples, overlaps
from flowecg.compare.scoring.episodes import read_episodes
from flowecg.compare.scoring.labels import read_labels
from flowecg.compare.scoring.runs import (
    Origin,
    RunScore,
    runs_in_findings,
    runs_in_labels,
    score_runs,
)
from training.manifest import headers, record_of

_V_RUN, _VF = "ventricular_run", "ventricular_fibrillation"
_FIBRILLATION: dict[Origin, str] = {"V": _VF, "S": "atrial_fibrillation"}
_CLASSES = {"V": ("couplet", "short run", "long run", "run"), "S": ("run",)}
_CERTAINTIES = ("likely", "possible")


class Tables:
    """Sums over records, for each database and for its test part."""

    def __init__(self) -> None:
        self.runs: dict[tuple[str, ...], dict[Path, RunScore]] = defaultdict(dict)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, path: Path, findings: Events) -> None:
        database = path.parent.name
        names = findings["finding"].tolist()
        counts = Counter([*names, *map(" ".join, zip(names, findings["certainty"], strict=True))])
        counts["seconds"] = round(findings.until / findings.fs)
        counts.update(_episodes(path, findings))
        runs = {} if database in ("vfdb", "cudb") else _runs(path, findings)
        for part in _parts(database)[record_of(path).part != "test" :]:
            self.counts[part].update(counts)
            for key, score in runs.items():
                self.runs[part, *key][path] = score


def _spans_s(findings: Events, *names: str) -> Samples:
    rows = findings.take(np.isin(findings["finding"], names))
    return np.column_stack([rows["start_s"], rows["end_s"]])


def _meet(spans: Samples, others: Samples) -> int:
    return int(overlaps(others[:, 0], others[:, 1], spans[:, 0], spans[:, 1]).sum())


def _episodes(path: Path, findings: Events) -> dict[str, int]:
    """The marked episodes of tachycardia that are found, and the fibrillation that is right."""
    rhythms = read_episodes(path)
    marked, flutter = (
        rhythms.episodes[name] if rhythms else np.empty((0, 2)) for name in (_V_RUN, _VF)
    )
    likely = findings.take(findings["certainty"] == "likely")
    counts = {
        "marked": len(marked),
        "as a run": _meet(marked, _spans_s(findings, _V_RUN)),
        "as a likely run": _meet(marked, _spans_s(likely, _V_RUN)),
        "as a run or fibrillation": _meet(marked, _spans_s(findings, _V_RUN, _VF)),
    }
    for certainty in _CERTAINTIES:
        spans_s = _spans_s(findings.take(findings["certainty"] == certainty), _VF)
        counts[f"{_VF} {certainty} right"] = _meet(spans_s, np.vstack([marked, flutter]))
    return counts


def _runs(path: Path, findings: Events) -> dict[tuple[str, str, str], RunScore]:
    """For each origin, class and certainty. Fibrillation only excuses the runs that lie in it."""
    reference, rhythms = read_labels(path), read_episodes(path)
    times_s, scores = reference.beats.samples / findings.fs, {}
    for origin, fibrillation in _FIBRILLATION.items():
        marked_s = rhythms.episodes[fibrillation] if rhythms else ()
        plain, whole = (
            runs_in_labels(times_s, reference.labels, origin, e) for e in ((), marked_s)
        )
        for certainty in ("", *_CERTAINTIES):
            chosen = np.char.startswith(findings["certainty"], certainty)
            chosen &= findings["finding"] != fibrillation
            reported = runs_in_findings(findings.take(chosen), origin)
            found, right = score_runs(plain, reported), score_runs(whole, reported)
            for name in _CLASSES[origin]:
                scores[origin, name, certainty] = RunScore(
                    found[name].labelled, found[name].found, right[name].reported, right[name].right
                )
    return scores


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / whole:.0%})" if whole else "none"


def _se(labelled: Samples, found: Samples, *_: Samples) -> Samples:
    return percent(found, labelled)


def _ppv(*counts: Samples) -> Samples:
    return _se(*counts[2:])


def _f1(*counts: Samples) -> Samples:
    return 2 / (1 / _se(*counts) + 1 / _ppv(*counts))


def _parts(*databases: str) -> list[str]:
    return [f"{database}, {part}" for database in databases for part in ("test", "all")]


def text(sums: Tables) -> str:
    def row(*key: str) -> list[object]:
        scores = [sums.runs[*key, certainty] for certainty in ("", *_CERTAINTIES)]
        score, *parts = (sum(each.values(), RunScore()) for each in scores)
        counts = {path: astuple(each) for path, each in scores[0].items()}
        rates = [with_interval(counts, figure, 0) for figure in (_se, _ppv, _f1)]
        shares = [_share(each.right, each.reported) for each in parts]
        return [key[0], " ".join(key[1:]), score.labelled, *rates, *shares]

    def counted(header: list[str], parts: Iterable[str]) -> str:
        rows = ([part, *(sums.counts[part][name] for name in header)] for part in parts)
        return table(["records", *header], rows)

    runs = table(
        ["records", "class", "labelled", "Se", "+P", "F1", "`likely` right", "`possible` right"],
        (
            row(part, origin, name)
            for part in _parts("mitdb", "svdb")
            for origin, names in _CLASSES.items()
            for name in names
        ),
    )
    columns = ["marked", "as a run", "as a likely run", "as a run or fibrillation"]
    kinds = (_V_RUN, "ventricular_couplet", "supraventricular_run", _VF)
    false = table(
        ["records", "hours", *(f"`{kind}`" for kind in kinds)],
        (
            [part, f"{count['seconds'] / 3600:.1f}"]
            + [f"{count[kind]} ({count[f'{kind} likely']})" for kind in kinds]
            for part in (*_parts("healthy"), "nstdb, all")
            for count in [sums.counts[part]]
        ),
    )
    total = sum((c for part, c in sums.counts.items() if part.endswith("all")), Counter[str]())
    likely, possible = (
        _share(total[f"{_VF} {c} right"], total[f"{_VF} {c}"]) for c in _CERTAINTIES
    )
    return f"""
### Couplets and runs

{runs}

### Marked episodes of ventricular tachycardia that are found

{counted(columns, _parts("vfdb", "mitdb"))}

### Findings where there are no runs

The `likely` ones are in brackets.

{false}

### The certainty of ventricular fibrillation

Over all these records and cudb, {likely} `likely` episodes meet marked fibrillation,
flutter or tachycardia, and {possible} `possible` ones.
"""


def measure() -> str:
    sums = Tables()
    for database in ("mitdb", "svdb", "vfdb", "cudb", "healthy", "nstdb"):
        for path in headers(database):
            if path.with_suffix(".atr").exists():
                sums.add(path, flowecg.run("rhythm", path)["findings"])
    return text(sums)
