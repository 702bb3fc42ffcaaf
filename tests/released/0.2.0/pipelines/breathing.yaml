version: 1
description: The breathing rate of each minute, from the amplitude, shape and rate of the beats
nodes:
  ecg:       {use: source.file}
  detect:    {use: qrs.flow, inputs: ecg}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  classify:  {use: rhythm.labels, inputs: {signal: ecg, beats: detect, quality: assess}}
  refine:    {use: rr.refine, inputs: {beats: classify.beats, signal: ecg}}
  breathe:   {use: breathing.rate, inputs: {beats: refine, signal: ecg, quality: assess}}

  beats:     {use: sink.table, inputs: classify.beats}
  quality:   {use: sink.table, inputs: assess}
  breathing: {use: sink.table, inputs: breathe}

tests:
  - name: slow breathing
    simulator: {duration_s: 120, hf_hz: 0.12, lf_ms2: 0}
    summary: {breaths_per_min: [6.8, 7.6]}
