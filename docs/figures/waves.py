"""Draws waves.png: a noisy synthetic beat, its average, and the probability of each point."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import softmax

from flowecg.testing import synthetic_ecg
from flowecg_morphology.waves import grid
from flowecg_morphology.waves.context import RecentBeats, RecentIntervals
from flowecg_morphology.waves.delineator import delineate, neighbour_times
from flowecg_morphology.waves.features import beat_evidence
from flowecg_morphology.waves.grid import POINTS
from flowecg_morphology.waves.network import Network
from flowecg_morphology.waves.windows import cut_windows

FS, BEAT = 250, 10
signal, beats = synthetic_ecg(15, FS)
data = signal.data + np.random.default_rng(0).normal(0, 0.03, signal.data.shape)
peaks, neighbours_s = beats["sample"], neighbour_times(beats["sample"], FS)
rhythm = RecentIntervals().describe(neighbours_s[:, 0])
evidence = beat_evidence(cut_windows(data, peaks, FS), RecentBeats(), rhythm, neighbours_s)
scores = Network().score(evidence.features())[BEAT]
marks_ms = (delineate(data[:, 0], peaks, FS)[BEAT] - peaks[BEAT]) * 1000 / FS
time_ms = (np.arange(grid.LENGTH) - grid.ANCHOR) * 1000 / grid.RATE_HZ

figure, (above, below) = plt.subplots(
    2, figsize=(8, 4), sharex=True, height_ratios=(2, 1), layout="constrained"
)
above.plot(time_ms, evidence.values[BEAT], color="0.65", lw=0.8, label="the beat")
above.plot(time_ms, evidence.means[BEAT], color="black", lw=1.2, label="its average")
for output, point in enumerate(grid.LEARNED):
    colour = f"C{output}"
    below.plot(time_ms[grid.STEP // 2 :: grid.STEP], softmax(scores[output]), ".-", color=colour)
    above.axvline(marks_ms[point], color=colour, lw=0.8)
    above.text(
        marks_ms[point] - 2, 0.78, POINTS[point], color=colour, rotation=90, ha="right", va="top"
    )
above.set(ylabel="QRS heights", xlim=(-320, 480))
above.legend(frameon=False, loc="upper right", fontsize=8)
below.set(xlabel="ms from the detector's mark", ylabel="probability")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=80)
