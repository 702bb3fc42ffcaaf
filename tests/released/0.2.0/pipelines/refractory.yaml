version: 1
description: R peaks by our variant of the adaptive refractory period, and where they can be trusted
nodes:
  ecg:     {use: source.file}
  detect:  {use: qrs.refractory, inputs: ecg, with: {candidate_fraction: 0.2}}
  assess:  {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  beats:   {use: sink.table, inputs: detect}
  quality: {use: sink.table, inputs: assess}
tests:
  - name: a steady rhythm in noise and wander
    simulator: {duration_s: 30, heart_rate_bpm: 70, noise_mv: 0.04, wander_mv: 0.3}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
