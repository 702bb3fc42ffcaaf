"""Beat labels of the pipeline `rhythm`, on the test part."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import flowecg
from benchmarks.intervals import f1, percent, with_interval
from benchmarks.support import table
from flowecg import Beats
from flowecg.compare.scoring.labels import (
    BXB_SYMBOLS,
    CLASSES,
    DS2_SYMBOLS,
    LabelScore,
    read_labels,
    score_labels,
)
from training.manifest import headers, record_of

LEADS = {"first": 0, "both": "all"}
_DOUBTFUL = 0.7
_PACED, _ALSO_IN_DS1 = ("107", "217"), "201"

Scores = Mapping[Path, LabelScore]


def in_ds2(header: Path) -> bool:
    record = record_of(header)
    is_test = record.database == "mitdb" and record.part == "test"
    return is_test and record.record not in (*_PACED, _ALSO_IN_DS1)


def scores_of(beats: Mapping[Path, Beats], classes: Mapping[str, str] = DS2_SYMBOLS) -> Scores:
    return {
        path: score_labels(read_labels(path, classes=classes), e["sample"], e["label"], e.fs)
        for path, e in beats.items()
    }


def class_table(rows: Mapping[tuple[str, str], Scores], labels: str = "VS") -> str:
    """A row for each name of records and of leads."""

    def cells(scores: Scores, label: str) -> list[object]:
        counts = {path: (e.tp, e.fp, e.fn) for path in scores for e in [scores[path].of(label)]}
        return [
            _pooled(scores.values()).of(label).beats,
            with_interval(counts, lambda tp, _, fn: percent(tp, tp + fn)),
            with_interval(counts, lambda tp, fp, _: percent(tp, tp + fp)),
            with_interval(counts, f1),
        ]

    return table(
        ["class", "records", "leads", "beats", "Se", "+P", "F1"],
        ([label, *key, *cells(scores, label)] for label in labels for key, scores in rows.items()),
    )


def healthy_table(scores: Mapping[str, Scores]) -> str:
    """The share of the beats that is wrongly called S or V, for each name of leads."""

    def cells(by_record: Scores, label: str) -> list[str]:
        counts = {path: (e.of(label).fp, int(e.counts.sum())) for path, e in by_record.items()}
        worst = max(100 * false / beats for false, beats in counts.values())
        return [with_interval(counts, percent, 2), f"{worst:.2f}"]

    return table(
        ["leads", "false S, %", "worst record", "false V, %", "worst record"],
        ([name, *cells(each, "S"), *cells(each, "V")] for name, each in scores.items()),
    )


def _pooled(scores: Iterable[LabelScore]) -> LabelScore:
    return sum(scores, LabelScore())


def _wrong_labels(beats: Mapping[Path, Beats]) -> int:
    given = _pooled(scores_of(beats).values()).counts[:, : len(CLASSES)]
    return int(given.sum() - given.trace())


def measure() -> str:
    ds2 = [each for each in headers("mitdb", "test") if in_ds2(each)]
    paced = [each for each in headers("mitdb", "test") if each.stem in _PACED]
    svdb, healthy = headers("svdb", "test"), headers("healthy", "test")
    found = {
        (path, name): flowecg.run("rhythm", path, channel=channel)["beats"]
        for path in ds2 + paced + svdb + healthy
        for name, channel in LEADS.items()
    }

    def beats(paths: list[Path], leads: str = "first") -> dict[Path, Beats]:
        return {path: found[path, leads] for path in paths}

    cuts = {
        "DS2": (ds2, DS2_SYMBOLS),
        "DS2 without 232": ([each for each in ds2 if each.stem != "232"], DS2_SYMBOLS),
        "DS2, classes of `bxb`": (ds2, BXB_SYMBOLS),
        "svdb": (svdb, DS2_SYMBOLS),
    }
    rows = {
        (name, leads): scores_of(beats(paths, leads), classes)
        for name, (paths, classes) in cuts.items()
        for leads in LEADS
    }
    matrix = _pooled(rows["DS2", "first"].values()).counts.tolist()
    confusion = ([name, *row] for name, row in zip([*CLASSES, "no beat"], matrix, strict=True))
    errors = [
        [int(path.stem), *(n for label in "VS" for n in (score.of(label).fn, score.of(label).fp))]
        for path, score in {**rows["DS2", "first"], **rows["svdb", "first"]}.items()
    ]
    errors.sort(key=lambda row: -sum(row[1:]))
    every = beats(ds2 + svdb)
    doubtful = {path: each.take(each["confidence"] < _DOUBTFUL) for path, each in every.items()}
    share = sum(map(len, doubtful.values())) / sum(map(len, every.values()))
    return f"""
### Ventricular and supraventricular beats

{class_table(rows)}

### Healthy people

{healthy_table({leads: scores_of(beats(healthy, leads)) for leads in LEADS})}

### Paced records

{class_table({("107 and 217", leads): scores_of(beats(paced, leads)) for leads in LEADS}, "PV")}

### Every class on DS2, first lead

{table(["reference", *CLASSES, "missed"], confusion)}

### The records with most errors, first lead

{table(["record", "V missed", "V false", "S missed", "S false"], errors[:6])}

### Confidence

Over DS2 and svdb, {share:.1%} of the beats have a confidence below {_DOUBTFUL}.
They hold {_wrong_labels(doubtful) / _wrong_labels(every):.0%} of the wrong labels.
"""
