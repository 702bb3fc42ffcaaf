version: 1
description: Heart rate variability and rhythm findings from a file of RR intervals
nodes:
  ecg:         {use: source.rr}
  rhythm:      {use: rhythm.intervals, inputs: ecg}
  variability: {use: hrv.standard, inputs: {beats: ecg, fibrillation: rhythm.fibrillation}}

  hrv:         {use: sink.table, inputs: variability.hrv}
  summary:     {use: sink.table, inputs: variability.summary}
  spectra:     {use: sink.table, inputs: variability.spectra}
  intervals:   {use: sink.table, inputs: variability.intervals}
  changes:     {use: sink.table, inputs: variability.changes}
  findings:    {use: sink.table, inputs: rhythm.findings}
  alerts:      {use: sink.table, inputs: rhythm.alerts}
