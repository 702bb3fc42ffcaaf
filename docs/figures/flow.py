"""Draws flow.png from Noise Stress Test record 118e06 in FLOWECG_DATA, which fitting never saw."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import wfdb

from flowecg_qrs.flow.decision import EVIDENCE
from flowecg_qrs.flow.lead import CandidateScorer, LeadDetector, Scanner
from flowecg_qrs.flow.network import shipped_networks

FS, SHOWN_S = 360.0, (295, 307)
record = str(Path(os.environ["FLOWECG_DATA"], "nstdb", "118e06"))
lead = wfdb.rdrecord(record, channels=[0], sampto=int(310 * FS)).p_signal[:, 0].copy()
labels = wfdb.rdann(record, "atr", sampto=len(lead) - 1).sample

networks, scanner = shipped_networks(), Scanner(FS)
traces, candidates = scanner.push(lead, has_gaps=False, last=True)
at, rows = CandidateScorer(networks.screen, networks.waveform).push(
    traces, scanner.origin, candidates
)
verdicts = LeadDetector(FS, 1.0, networks).push(lead, has_gaps=False, last=True)
beats, hz = verdicts.sample[verdicts.log_odds > 0], scanner.rate.hz

figure, (ecg, envelope, odds) = plt.subplots(3, figsize=(9, 5), sharex=True, layout="constrained")
part = slice(int(SHOWN_S[0] * FS), int(SHOWN_S[1] * FS))
ecg.plot(np.arange(len(lead))[part] / FS, lead[part], color="black", lw=0.7)
limits = ecg.get_ylim()
ecg.plot(labels / FS, lead[labels], "o", mfc="none", color="tab:green", label="expert label")
ecg.plot(beats / FS, lead[beats], ".", color="tab:red", label="detected")
ecg.set(ylabel="ECG, mV", ylim=limits, title="Electrode motion begins at 300 s")
envelope_s = (2 * np.arange(len(traces.log_envelope)) + scanner.origin) / hz
envelope.plot(envelope_s, traces.log_envelope, color="black", lw=0.7)
envelope.plot((candidates.at + scanner.origin) / hz, candidates.height, ".", label="candidate")
envelope.set(ylabel="log envelope", ylim=(-3, 3))
odds.axhline(0, color="gray", lw=0.7)
odds.vlines(at / hz, rows[:, EVIDENCE], verdicts.log_odds, color="gray", lw=0.7)
odds.plot(at / hz, rows[:, EVIDENCE], "o", mfc="none", label="evidence")
odds.plot(at / hz, verdicts.log_odds, ".", color="tab:red", label="decision")
odds.set(ylabel="log odds", xlabel="time, s", xlim=SHOWN_S)
for axes in figure.axes:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
