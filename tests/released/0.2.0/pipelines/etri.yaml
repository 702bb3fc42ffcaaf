version: 1
description: Our variant of the ETRI detector and its eleven points
nodes:
  ecg:       {use: source.file}
  detect:    {use: qrs.etri_bilateral, inputs: ecg}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  delineate: {use: waves.etri, inputs: {signal: ecg, beats: detect}}
  beats:     {use: sink.table, inputs: detect}
  waves:     {use: sink.table, inputs: delineate}
  quality:   {use: sink.table, inputs: assess}
tests:
  - name: a steady rhythm
    simulator: {duration_s: 30, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
