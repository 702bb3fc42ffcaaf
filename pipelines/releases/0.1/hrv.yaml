version: 1
description: Heart rate variability from an ECG, per five minutes and for the whole record
nodes:
  ecg:         {use: source.file}
  detect:      {use: qrs.flow, inputs: ecg}
  assess:      {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  variability: {use: hrv.standard, inputs: {beats: detect, quality: assess}}

  beats:       {use: sink.table, inputs: detect}
  quality:     {use: sink.table, inputs: assess}
  hrv:         {use: sink.table, inputs: variability.hrv}
  summary:     {use: sink.table, inputs: variability.summary}
  spectra:     {use: sink.table, inputs: variability.spectra}
  intervals:   {use: sink.table, inputs: variability.intervals}
  changes:     {use: sink.table, inputs: variability.changes}
