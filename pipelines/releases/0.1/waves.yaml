version: 1
description: Onset, peak and end of P, QRS and T in every lead
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  detect:    {use: qrs.flow, inputs: ecg}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}}
  beats:     {use: sink.table, inputs: detect}
  waves:     {use: sink.table, inputs: delineate}
