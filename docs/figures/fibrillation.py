"""Draws fibrillation.png from two records in FLOWECG_DATA."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import wfdb

import flowecg
from flowecg.compare.scoring.episodes import read_episodes

DATA = Path(os.environ["FLOWECG_DATA"])
RED, BLUE, INK = "#c5392f", "#1f6fb5", "#1c2733"


def verdicts(pipeline, header, node, inputs):
    added = {
        "judge": {"use": f"rhythm.{node}", "inputs": inputs},
        "verdicts": {"use": "sink.table", "inputs": "judge.windows"},
        "episodes": {"use": "sink.table", "inputs": "judge.findings"},
    }
    return flowecg.run(pipeline, header, overrides=added)


def draw(upper, lower, header, finding, result, span_s, unit_s):
    windows = result["verdicts"]
    lower.stairs(
        windows["probability"],
        np.append(windows["start"], windows["end"][-1]) / windows.fs / unit_s,
        color=INK,
    )
    for start_s, end_s in read_episodes(header).episodes[finding].clip(*span_s):
        upper.axvspan(start_s / unit_s, end_s / unit_s, color=RED, alpha=0.12, lw=0)
    for start_s, end_s in zip(*(result["episodes"][k] for k in ("start_s", "end_s")), strict=True):
        lower.axvspan(start_s / unit_s, end_s / unit_s, color=BLUE, alpha=0.15, lw=0)
    for axes in (upper, lower):
        axes.set_xlim(np.divide(span_s, unit_s))
    lower.set(ylabel="probability", xlabel="time, s" if unit_s == 1 else "time, min")


figure, grid = plt.subplots(2, 2, figsize=(10, 3.8), sharex="col", layout="constrained")
figure.suptitle("Red: marked in the database. Blue: found.", fontsize=10)

header = DATA / "afdb/08219.hea"
result = verdicts("rr", header, "atrial_fibrillation", {"beats": "ecg"})
onset_s = read_episodes(header).episodes["atrial_fibrillation"][1, 0]
beats = result["intervals"]
grid[0, 0].plot(beats["time_s"] / 60, beats["rr_ms"], ".", color=INK, ms=2)
grid[0, 0].set(title="Atrial fibrillation, afdb 08219", ylabel="RR, ms", ylim=(200, 1400))
draw(*grid[:, 0], header, "atrial_fibrillation", result, (onset_s - 240, onset_s + 240), 60)

header = DATA / "cudb/cu03.hea"
result = verdicts("beats", header, "ventricular_fibrillation", "ecg")
record = wfdb.rdrecord(str(header.with_suffix("")))
grid[0, 1].plot(np.arange(record.sig_len) / record.fs, record.p_signal, color=INK, lw=0.5)
grid[0, 1].set(title="Ventricular fibrillation, cudb cu03", ylabel="mV")
draw(*grid[:, 1], header, "ventricular_fibrillation", result, (456, 476), 1)

figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
