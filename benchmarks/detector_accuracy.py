"""Every detector and the quick peers against expert labels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import wfdb

from benchmarks.detector_held_out import DEFAULT, DETECTORS, find_beats
from benchmarks.intervals import f1, with_interval
from benchmarks.support import table
from flowecg.compare.scoring.beats import BeatScore, read_reference, score_beats
from flowecg.spec.registry import installed
from training.manifest import headers

PEERS = ("qrs.sleepecg", "qrs.neurokit2")
"""The slow ones run only in `detector_held_out`."""
NOISE_LEVELS = {f"{db:02}".replace("-", "_"): f"{db} dB" for db in (24, 18, 12, 6, 0, -6)}
"""By the end of the record's name."""
FIRST, SECOND, NSTDB, LUDB = "MIT-BIH, signal 1", "MIT-BIH, signal 2", "NSTDB", "LUDB, 12 leads"

Scores = dict[tuple[str, str], BeatScore]
"""By detector and group of leads."""


def own_detectors() -> list[str]:
    """The installed `qrs.*` names without the peers and the published forms, the default first."""
    names = {*installed().nodes, *installed().pipelines} - {*DETECTORS}
    own = (name for name in names if name.startswith("qrs.") and not name.endswith("_published"))
    return [DEFAULT, *sorted(own)]


def _scored_leads(header: Path, names: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each lead's index, the extension of its labels, and the groups that it counts in."""
    if header.parent.name == "mitdb":
        yield from ((0, "atr", [FIRST]), (1, "atr", [SECOND]))
    elif header.parent.name == "nstdb":
        yield 0, "atr", [NSTDB, NOISE_LEVELS[header.stem[-2:]]]
    else:
        yield from ((index, name, [LUDB]) for index, name in enumerate(names))


def _score_record(header: Path) -> Scores:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    scores: Scores = defaultdict(BeatScore)
    for index, extension, groups in _scored_leads(header, record.sig_name):
        reference = read_reference(header, extension, record.fs)
        for name in (*own_detectors(), *PEERS):
            found = find_beats(name, record.p_signal[:, index], record.fs)
            score = score_beats(reference, found, record.fs)
            for group in groups:
                scores[name, group] += score
    return scores


def measure() -> str:
    records = [*headers("mitdb"), *headers("nstdb", "validation"), *headers("ludb")]
    with ProcessPoolExecutor() as pool:
        scores = dict(zip(records, pool.map(_score_record, records), strict=True))
    return _report(scores, [*own_detectors(), *PEERS])


def _report(scores: dict[Path, Scores], names: list[str]) -> str:
    pooled: Scores = defaultdict(BeatScore)
    counts: dict[tuple[str, str], dict[Path, tuple[int, int, int]]] = defaultdict(dict)
    for header, own in scores.items():
        for key, score in own.items():
            pooled[key] += score
            counts[key][header] = score.tp, score.fp, score.fn
    groups, levels = [FIRST, SECOND, NSTDB, LUDB], list(NOISE_LEVELS.values())
    overall = [[f"`{n}`", *(with_interval(counts[n, g], f1, 2) for g in groups)] for n in names]
    by_level = [[f"`{name}`", *(pooled[name, level].f1 for level in levels)] for name in names]

    first = [(f"`{name}`", pooled[name, FIRST]) for name in names]
    details = [
        [name, each.fp, each.fn, each.se, each.ppv, f"{each.bias_ms:.1f} ± {each.jitter_ms:.1f}"]
        for name, each in first
    ]
    parts = [
        "F1 in percent with its 95% interval over patients, with default settings and one lead at "
        "a time. Beats are matched one-to-one "
        "within ±150 ms over whole records, and counts are pooled. LUDB is scored from each lead's "
        f"first label to its last. **MIT-BIH and LUDB are partly fitted:** `{DEFAULT}` learned "
        f"from {len(headers('mitdb', 'training'))} of the 48 records and "
        f"{len(headers('ludb', 'training'))} of the 100. NSTDB is validation data.",
        table(["detector", *groups], overall),
        f"### {FIRST}: {pooled[DEFAULT, FIRST].beats:,} beats",
        table(["detector", "false", "missed", "Se %", "+P %", "mark − label, ms"], details),
        "### NSTDB by signal-to-noise ratio",
        table(["detector", *levels], by_level),
    ]
    return "\n\n".join(parts)
