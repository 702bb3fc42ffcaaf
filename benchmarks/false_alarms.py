"""How often each finding of `holter` is raised on MIT-BIH where the labels show no such thing."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import flowecg
from benchmarks.labels import in_ds2
from benchmarks.support import table
from flowecg import Samples, overlaps
from flowecg.compare.scoring.episodes import read_episodes
from flowecg.compare.scoring.labels import read_labels
from training.manifest import headers

_FS = 360
_SLACK_S = 0.15
_RATE_WINDOW_S = 10.0
_PATTERNS = {
    "ventricular_run": "[VF]{3,}",
    "ventricular_escape_rhythm": "[VF]{3,}",
    "ventricular_couplet": "[VF]{2,}",
    "supraventricular_run": "S{3,}",
    "bigeminy": "([NSP][VF]){3,}",
    "trigeminy": "([NSPF]{2}V){3,}",
}
_MUST_BE_FOUND = {
    "ventricular_run": "V{3,}",
    "ventricular_couplet": "(?<![VF])VV(?![VF])",
    "supraventricular_run": "S{3,}",
    "bigeminy": "([NSP]V){3,}",
    "trigeminy": "([NSP]{2}V){3,}",
}


def _truth(path: Path) -> tuple[dict[str, Samples], dict[str, Samples]]:
    """Spans in seconds for each finding: where it is right, and the episodes it should find."""
    reference, rhythms = read_labels(path), read_episodes(path)
    assert rhythms is not None
    times_s, labels = reference.beats.samples / _FS, "".join(reference.labels)

    def matches(pattern: str) -> Samples:
        ends = [(each.start(), each.end() - 1) for each in re.finditer(pattern, labels)]
        return times_s[np.array(ends, np.int64).reshape(-1, 2)]

    intervals = np.column_stack([times_s[:-1], times_s[1:]])
    intervals = intervals[~overlaps(*(reference.beats.excluded / _FS).T, *intervals.T)]
    rr_s = np.diff(intervals).ravel()
    # The rate of the ten seconds up to each beat, by the mean interval and by the median.
    firsts = np.searchsorted(intervals[:, 1], intervals[:, 1] - _RATE_WINDOW_S, "right")
    recent = [rr_s[first : last + 1] for last, first in enumerate(firsts)]
    rates_bpm = 60 / np.array([(each.mean(), np.median(each)) for each in recent])
    windows = np.column_stack([intervals[firsts, 0], intervals[:, 1]])
    wanted = {finding: matches(pattern) for finding, pattern in _MUST_BE_FOUND.items()}
    wanted["pause"] = intervals[rr_s >= 2.0]
    for finding in ("atrial_fibrillation", "ventricular_fibrillation"):
        wanted[finding] = rhythms.episodes[finding]
    right = wanted | {finding: matches(pattern) for finding, pattern in _PATTERNS.items()}
    right |= {
        "pause": intervals[rr_s >= 1.98] + np.array([1, -1]) * 2 * _SLACK_S,
        "bradycardia": windows[rates_bpm.min(axis=1) < 50],
        "tachycardia": windows[rates_bpm.max(axis=1) > 100],
    }
    for finding in right.keys() & rhythms.episodes.keys():
        noted = rhythms.episodes[finding], rhythms.left_out[finding]
        right[finding] = np.vstack([right[finding], *noted])
    return right, wanted


def _meet(spans: Samples, others: Samples) -> int:
    """How many of `spans` overlap any of `others`."""
    return int(overlaps(others[:, 0] - _SLACK_S, others[:, 1] + _SLACK_S, *spans.T).sum())


def measure() -> str:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    hours: Counter[str] = Counter()
    judged: set[str] = set()
    for path in headers("mitdb"):
        findings = flowecg.run("holter", path, channel=0)["findings"]
        right, wanted = _truth(path)
        judged |= set(right)
        parts = ["all", "DS2"] if in_ds2(path) else ["all"]
        hours.update(dict.fromkeys(parts, findings.until / _FS / 3600))
        for finding in {*findings["finding"].tolist(), *right}:
            rows = findings["finding"] == finding
            spans = np.column_stack([findings["start_s"][rows], findings["end_s"][rows]])
            counts[finding]["raised"] += len(spans)
            if finding in right:
                false = len(spans) - _meet(spans, right[finding])
                counts[finding].update(dict.fromkeys(parts, false))
            if finding in wanted:
                counts[finding]["labelled"] += len(wanted[finding])
                counts[finding]["found"] += _meet(wanted[finding], spans)
    told = table(
        ["finding", "raised", "false", "false per hour", "on DS2 alone", "labelled episodes found"],
        (
            [
                *(f"`{finding}`", count["raised"], count["all"]),
                *(count[part] / hours[part] for part in ("all", "DS2")),
                f"{count['found']} of {count['labelled']}" if count["labelled"] else "",
            ]
            for finding, count in sorted(counts.items())
            if finding in judged
        ),
    )
    untold = table(
        ["finding", "raised", "per hour"],
        (
            [f"`{finding}`", count["raised"], count["raised"] / hours["all"]]
            for finding, count in sorted(counts.items())
            if finding not in judged
        ),
    )
    return f"""
{told}

The labels cannot tell whether the findings below are right, since the database has no wave marks
and no diagnoses in time. Their rate is an upper limit on the false alarms.

{untold}
"""
