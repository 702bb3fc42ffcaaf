"""Pauses, slow and fast rates, and the unread time of `rhythm`, against expert labels."""

from collections import Counter
from pathlib import Path

import numpy as np

import flowecg
from benchmarks.support import table
from flowecg import Events, Samples, overlaps
from flowecg.compare.scoring.beats import read_annotations, read_reference
from flowecg.compare.scoring.episodes import read_episodes
from training.manifest import headers

_SLACK_S = 0.3
_PAUSE_S, _ASYSTOLE_S = 2.0, 4.0
_RATE_BLOCK_S = 30.0


def _spans(findings: Events, *names: str) -> Samples:
    rows = findings.take(np.isin(findings["finding"], names))
    return np.column_stack([rows["start_s"], rows["end_s"]])


def _met(spans: Samples, others: Samples) -> int:
    """How many of `spans` overlap any of `others` by more than the slack."""
    return int(
        overlaps(others[:, 0], others[:, 1], *(spans + np.array([_SLACK_S, -_SLACK_S])).T).sum()
    )


def _count(path: Path, channel: str | int) -> Counter[str]:
    result = flowecg.run("rhythm", path, channel=channel)
    findings, reference = result["findings"], read_reference(path)
    beats_s, excluded_s = reference.samples / findings.fs, reference.excluded / findings.fs
    intervals = np.column_stack([beats_s[:-1], beats_s[1:]])
    intervals = intervals[~overlaps(*excluded_s.reshape(-1, 2).T, *intervals.T)]
    rr_s = np.diff(intervals).ravel()
    labelled = intervals[rr_s >= _PAUSE_S]
    count = Counter(
        seconds=round(findings.until / findings.fs),
        unread=round(result.summary["unread_s"]),
        labelled=len(labelled),
        found=_met(labelled, _spans(findings, "pause")),
        rates=len(_spans(findings, "bradycardia", "tachycardia")),
    )
    for certainty in ("likely", "possible"):
        given = _spans(findings.take(findings["certainty"] == certainty), "pause")
        count[certainty] = len(given)
        count[f"right {certainty}"] = len(given) - _met(given, np.column_stack([beats_s] * 2))
    block = (intervals[:, 1] // _RATE_BLOCK_S).astype(int)
    rates_bpm = 60 * np.bincount(block) / np.maximum(np.bincount(block, rr_s), 1e-9)
    is_slow = (rates_bpm > 0) & (rates_bpm < 49)
    for finding, is_beyond in (("bradycardia", is_slow), ("tachycardia", rates_bpm > 101)):
        blocks = _RATE_BLOCK_S * (np.flatnonzero(is_beyond)[:, None] + np.arange(2))
        count.update(blocks=len(blocks), blocks_found=_met(blocks, _spans(findings, finding)))
    return count


def _tested(database: str) -> set[str]:
    return {path.stem for path in headers(database, "test")}


def _pause_table() -> str:
    rows = []
    for database, channel in (("mitdb", 0), ("mitdb", "all"), ("healthy", "all"), ("icu", 0)):
        counts = {path.stem: _count(path, channel) for path in headers(database)}
        for part, names in (("test", _tested(database)), ("all", set(counts))):
            if total := sum((counts[name] for name in names), Counter[str]()):
                rows.append(
                    [
                        *(database, part, "first" if channel == 0 else "both"),
                        f"{total['unread'] / total['seconds']:.1%}",
                        f"{total['found']} of {total['labelled']}",
                        *(f"{total[f'right {c}']} of {total[c]}" for c in ("likely", "possible")),
                        f"{total['blocks_found']} of {total['blocks']}",
                        3600 * total["rates"] / total["seconds"],
                    ]
                )
    header = ["database", "records", "leads", "unread", "labelled pauses found", "`likely` right"]
    header += ["`possible` right", "slow or fast 30 s found", "rate findings an hour"]
    return table(header, rows)


def _count_malignant(path: Path) -> Counter[str]:
    result, notes = flowecg.run("bedside", path), read_annotations(path, "atr")
    times_s = np.append(notes.sample, result["findings"].until) / result["findings"].fs
    marked = np.column_stack([times_s[:-1], times_s[1:]])
    marked = marked[[note.startswith("(ASYS") for note in notes.aux_note]]
    long, given = (
        marked[np.diff(marked).ravel() >= _ASYSTOLE_S],
        _spans(result["findings"], "asystole"),
    )
    count = Counter(labelled=len(long), found=_met(long, given))
    if len(long):
        count["pauses"] = _met(long, _spans(flowecg.run("rhythm", path)["findings"], "pause"))
    count["other"] = len(given) - _met(given, marked)
    reference, seconds = read_episodes(path), result["readable"]
    assert reference is not None
    spans = [reference.episodes[name] for name in ("ventricular_run", "ventricular_fibrillation")]
    middles_s = (seconds["start"] + seconds["end"]) / (2 * seconds.fs)
    is_read = seconds["usable"][overlaps(*np.vstack(spans).T, middles_s, middles_s)]
    count.update(seconds=len(is_read), unread=int((~is_read).sum()))
    return count


def _malignant_table() -> str:
    counts = {path.stem: _count_malignant(path) for path in headers("vfdb")}
    rows = []
    for part, names in (("test", _tested("vfdb")), ("all", set(counts))):
        total = sum((counts[name] for name in names), Counter[str]())
        found, unread = (
            f"{total[a]} of {total[b]}" for a, b in (("found", "labelled"), ("unread", "seconds"))
        )
        rows.append([part, found, total["pauses"], total["other"], unread])
    header = ["vfdb", "asystoles of 4 s found", "as a `pause` of `rhythm`"]
    header += ["other `asystole` findings", "VT and VF unread, s"]
    return table(header, rows)


def measure() -> str:
    return f"{_pause_table()}\n\n{_malignant_table()}"
