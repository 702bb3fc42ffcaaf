version: 1
description: The chair on simulated sensors, with movement, lost contact and saturation; no input
extends: chair
nodes:
  ecg: {use: source.simulator, with: {leads: chair}}
tests:
  - name: a fast rate
    simulator: {leads: chair, duration_s: 30, fs: 250, heart_rate_bpm: 120}
    summary: {heart_rate_bpm: [117, 123]}
    findings: {tachycardia: 1}
