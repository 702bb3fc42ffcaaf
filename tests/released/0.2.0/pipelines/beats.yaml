version: 1
description: R peaks by the default detector, and where they can be trusted
nodes:
  ecg:     {use: source.file}
  detect:  {use: qrs.flow, inputs: ecg}
  assess:  {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  beats:   {use: sink.table, inputs: detect}
  quality: {use: sink.table, inputs: assess}
tests:
  - name: a steady rhythm
    simulator: {duration_s: 30, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
  - name: ectopic beats are no noise
    simulator: {duration_s: 30, ectopic_share: 0.3}
    summary: {usable_share: 1}
  - name: an ECG lost in noise has no heart rate
    simulator: {duration_s: 30, noise_mv: 10}
    summary: {heart_rate_bpm: null}
