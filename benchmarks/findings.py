"""How soon the alerts of the finding rules come."""

import ast
import csv

import numpy as np

import flowecg
from benchmarks.support import table
from flowecg import Samples
from training.manifest import data_folder

FS = 250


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


def ptbxl_codes() -> dict[int, list[str]]:
    with (data_folder() / "ptbxl" / "labels.csv").open(encoding="utf-8") as file:
        return {
            int(row["ecg_id"]): list(ast.literal_eval(row["scp_codes"]))
            for row in csv.DictReader(file)
        }


def measure() -> str:
    return "\n\n".join(
        [
            "### Delay of an alert",
            "A synthetic ECG whose PR goes from 160 to 280 ms, streamed in packets of 0.5 s. The "
            "delay runs from the onset to the end of the packet that gives the alert. A later "
            "onset is tried at each second of a 10 s window.",
            delay_table(),
        ]
    )
