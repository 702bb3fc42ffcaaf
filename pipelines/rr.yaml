version: 1
description: Heart rate variability and rhythm findings from a file of RR intervals
nodes:
  ecg:         {use: source.rr}
  rhythm:      {use: rhythm.intervals, inputs: ecg}
  variability: {use: hrv.standard, inputs: {beats: ecg, fibrillation: rhythm.fibrillation}}
  all_findings: {use: findings.merge, inputs: [rhythm.findings]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}

  hrv:         {use: sink.table, inputs: variability.hrv}
  summary:     {use: sink.table, inputs: variability.summary}
  spectra:     {use: sink.table, inputs: variability.spectra}
  intervals:   {use: sink.table, inputs: variability.intervals}
  changes:     {use: sink.table, inputs: variability.changes}
  findings:    {use: sink.table, inputs: all_findings}
  alerts:      {use: sink.table, inputs: all_alerts}

tests:
  - name: 60 bpm with sine waves of 30 ms at 0.1 Hz and 20 ms at 0.25 Hz
    input: sine_waves_rr.txt
    summary: {lf_ms2: [440, 460], hf_ms2: [195, 205], corrected_percent: 0}
    findings: {pause: 0, bradycardia: 0}
