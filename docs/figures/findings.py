"""Draws findings.png: a synthetic ECG whose PR lengthens for a while, with its alerts."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import flowecg
from flowecg.testing import apply_node

FS = 250
time_s = np.arange(90 * FS)[:, None] / FS
beats_s = np.arange(0.6, 89.5, 60 / 70)
p_wave = np.where((beats_s > 23) & (beats_s < 57), -0.255, -0.14), 0.15, 0.02
lead = np.random.default_rng(0).normal(0, 0.015, len(time_s))
for at, height, width in (p_wave, (0, 1.1, 0.011), (0.027, -0.2, 0.009), (0.23, 0.3, 0.04)):
    lead += height * np.exp(-0.5 * np.minimum(((time_s - beats_s - at) / width) ** 2, 99)).sum(
        axis=1
    )
result = flowecg.run("buffer", lead, fs=FS, unit="mV", overrides={"flag.av_block.join_s": 0})
beats, findings, alerts = result["parameters"], result["findings"], result["alerts"]
windows = apply_node("ensemble.windows", parameters=beats)

figure, axis = plt.subplots(figsize=(8, 3), layout="constrained")
axis.axvspan(findings["start_s"][0], findings["end_s"][0], color="0.9", label="the finding")
axis.plot(beats["time_s"], beats["pr_ms"], ".", ms=4, label="each beat")
ends_s = (windows["sample"] + 1) / FS
axis.hlines(windows["pr_ms"], ends_s - 9.8, ends_s - 0.2, color="black", label="window median")
axis.axhline(200, color="0.4", lw=0.8, ls="--", label="limit")
for alert_s, state in zip(alerts["time_s"], alerts["state"], strict=True):
    axis.axvline(alert_s, color="C3")
    axis.text(alert_s + 0.6, 235, f"alert:\n{state}", color="C3")
axis.set(xlabel="s", ylabel="PR, ms", xlim=(0, 90))
axis.legend(frameon=False, loc="upper left")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=80)
