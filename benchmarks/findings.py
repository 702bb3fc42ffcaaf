"""The finding rules against diagnoses, and how soon their alerts come."""

import ast
import csv
import re
from collections.abc import Iterable

import numpy as np

import flowecg
from benchmarks.support import data_folder, mortara_record, records, table
from flowecg import Samples

FS = 250
MORTARA_MS = {"rr_ms": 982, "pr_ms": 161, "qrs_ms": 75, "qt_ms": 368}
LUDB_DIAGNOSES = {
    "right_bundle_branch_block": "Complete right bundle",
    "left_bundle_branch_block": "Complete left bundle",
    "left_axis_deviation": "left axis deviation",
    "right_axis_deviation": "right axis deviation",
    "first_degree_av_block": "#I degree AV",
}


def heartbeats(bpm: float, duration_s: float, long_pr_from_s: float = 0.0) -> Samples:
    """Bell-shaped waves at `FS`, whose PR goes from 160 ms to 280 ms."""
    time_s = np.arange(round(duration_s * FS)) / FS
    lead = np.random.default_rng(0).normal(0, 0.005, len(time_s))
    for beat_s in np.arange(0.6, duration_s - 0.5, 60 / bpm):
        p_wave = (-0.267 if beat_s >= long_pr_from_s else -0.153), 0.15, 0.02
        near = slice(max(int((beat_s - 0.5) * FS), 0), int((beat_s + 0.5) * FS))
        for at, height, width in (p_wave, (0, 1.1, 0.011), (0.027, -0.2, 0.009), (0.23, 0.3, 0.04)):
            lead[near] += height * np.exp(-0.5 * ((time_s[near] - beat_s - at) / width) ** 2)
    return lead


def alert_delay_s(pipeline: str, bpm: float, onset_s: float, packet_s: float = 0.5) -> float:
    """From the onset of a long PR to the end of the packet that gives its alert."""
    lead, packet = heartbeats(bpm, onset_s + 35, onset_s), round(packet_s * FS)
    with flowecg.stream(pipeline, fs=FS, unit="mV") as stream:
        stream.push(lead[: int(onset_s * FS)])
        for start in range(int(onset_s * FS), len(lead), packet):
            alerts = stream.push(lead[start : start + packet])["alerts"]
            if "first_degree_av_block" in alerts["finding"][alerts["state"] == "opened"]:
                return (start + packet) / FS - onset_s
    return np.inf


def delay_table() -> str:
    rows = []
    for pipeline in ("buffer", "holter"):
        for bpm in (50, 70, 90):
            delays_s = [alert_delay_s(pipeline, bpm, onset_s) for onset_s in range(20, 30)]
            figures = alert_delay_s(pipeline, bpm, 0), np.median(delays_s), max(delays_s)
            rows.append([f"`{pipeline}`", bpm, *(f"{each:.1f}" for each in figures)])
    return table(["pipeline", "bpm", "from the start, s", "later: median, s", "longest, s"], rows)


def names(result: flowecg.Result) -> set[str]:
    return set(result["findings"]["finding"].tolist())


def ludb_tables() -> str:
    import wfdb

    texts, results = [], []
    for header in records("ludb"):
        texts.append(header.read_text(encoding="utf-8"))
        # The counts share one scale, which each lead's gain undoes.
        record = wfdb.rdrecord(str(header.with_suffix("")))
        leads = record.p_signal * record.adc_gain / 1000
        restored = flowecg.run("resting12", leads, fs=record.fs, channels=record.sig_name)
        results.append((flowecg.run("resting12", header), restored))
    stored, rescaled = ([names(each) for each in column] for column in zip(*results, strict=True))
    axes_deg = np.array(
        [[each["measurements"]["qrs_axis_deg"][-1] for each in pair] for pair in results]
    )

    def counts(finding: str, diagnosis: str, found: Iterable[set[str]]) -> list[int]:
        flagged = [
            diagnosis in text for text, each in zip(texts, found, strict=True) if finding in each
        ]
        return [sum(flagged), len(flagged) - sum(flagged)]

    rows = [
        [
            f"`{name}`",
            sum(words in text for text in texts),
            *counts(name, words, stored),
            *counts(name, words, rescaled),
        ]
        for name, words in LUDB_DIAGNOSES.items()
    ]
    header_row = [
        "finding",
        "diagnosed",
        "found",
        "others flagged",
        "found, one scale",
        "others, one scale",
    ]
    wrong = []
    for finding, meaning, pattern in (
        ("st_elevation", "left bundle branch block or pacing", "Complete left bundle|pacing"),
        ("av_block", "atrial fibrillation or flutter", "Atrial fibrillation|Atrial flutter"),
    ):
        among = [each for text, each in zip(texts, stored, strict=True) if re.search(pattern, text)]
        flagged = sum(any(name.endswith(finding) for name in each) for each in among)
        wrong.append([f"`*_{finding}`", meaning, len(among), flagged])
    tables = table(header_row, rows), axis_table(texts, axes_deg)
    return "\n\n".join([*tables, table(["finding", "in", "records", "flagged"], wrong)])


def axis_table(texts: list[str], axes_deg: Samples) -> str:
    rows = []
    for axis in ("left", "horizontal", "normal", "vertical", "right"):
        among = axes_deg[[f"heart: {axis}" in text for text in texts]]
        spreads = np.nanpercentile(among, [50, 0, 100], axis=0).T
        rows.append(
            [axis, len(among), *("{:.0f} ({:.0f} to {:.0f})".format(*each) for each in spreads)]
        )
    return table(["LUDB's axis", "records", "ours, °: median (range)", "the same, one scale"], rows)


def ptbxl_codes() -> dict[int, list[str]]:
    with (data_folder() / "ptbxl" / "labels.csv").open(encoding="utf-8") as file:
        return {
            int(row["ecg_id"]): list(ast.literal_eval(row["scp_codes"]))
            for row in csv.DictReader(file)
        }


def ptbxl_table() -> str:
    codes, rows = ptbxl_codes(), []
    for header in records("ptbxl"):
        resting, buffer = (flowecg.run(name, header) for name in ("resting12", "buffer"))
        number, overall = int(header.stem[:5]), resting["measurements"]
        intervals = [
            f"{overall[name][-1]:.0f}".replace("nan", "") for name in ("pr_ms", "qrs_ms", "qt_ms")
        ]
        flags = [", ".join(sorted(names(each))) for each in (resting, buffer)]
        rows.append([number, " ".join(codes[number]), *intervals, *flags])
    return table(
        ["record", "labels", "PR, ms", "QRS, ms", "QT, ms", "`resting12`", "`buffer`"], rows
    )


def mortara_table() -> str:
    ours = flowecg.run("resting12", mortara_record())["measurements"]
    rows = [[name, theirs, f"{ours[name][-1]:.0f}"] for name, theirs in MORTARA_MS.items()]
    return table(["global", "the cart", "`resting12`"], rows)


def measure() -> str:
    return "\n\n".join(
        [
            "### Delay of an alert",
            "A synthetic ECG whose PR goes from 160 to 280 ms, streamed in packets of 0.5 s. The "
            "delay runs from the onset to the end of the packet that gives the alert. A later "
            "onset is tried at each second of a 10 s window.",
            delay_table(),
            "### Diagnoses of LUDB",
            "`resting12` on the odd-numbered records. LUDB scales each lead to 1 mV, which turns "
            "the axis; the last two columns undo that.",
            ludb_tables(),
            "### Resting ECGs",
            "Global intervals and findings on PTB-XL, then a Mortara cart's own measurements.",
            ptbxl_table(),
            mortara_table(),
        ]
    )
