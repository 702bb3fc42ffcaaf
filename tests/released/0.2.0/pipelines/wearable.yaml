version: 1
description: Beats, quality and HRV from a patch or strap that moves with its wearer
extends: hrv
nodes:
  # Movement spoils a few seconds at a time; short windows keep more of the rest.
  assess: {with: {window_s: 5}}
  variability: {with: {step_s: 60}}

tests:
  - name: noise and baseline wander
    simulator: {duration_s: 90, fs: 250, noise_mv: 0.04, wander_mv: 0.3}
    summary: {rmssd_ms: [19, 23], usable_share: [0.9, 1]}
