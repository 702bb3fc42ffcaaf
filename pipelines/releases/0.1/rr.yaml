version: 1
description: Heart rate variability from a file of RR intervals
nodes:
  ecg:         {use: source.rr}
  variability: {use: hrv.standard, inputs: {beats: ecg}}

  hrv:         {use: sink.table, inputs: variability.hrv}
  summary:     {use: sink.table, inputs: variability.summary}
  spectra:     {use: sink.table, inputs: variability.spectra}
  intervals:   {use: sink.table, inputs: variability.intervals}
  changes:     {use: sink.table, inputs: variability.changes}
