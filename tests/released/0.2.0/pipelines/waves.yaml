version: 1
description: Onset, peak and end of P, QRS and T in every lead
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  detect:    {use: qrs.flow, inputs: ecg}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}}
  beats:     {use: sink.table, inputs: detect}
  waves:     {use: sink.table, inputs: delineate}
  quality:   {use: sink.table, inputs: assess}
tests:
  - name: a steady rhythm
    simulator: {duration_s: 20, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
