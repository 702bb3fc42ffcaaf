version: 1
description: A label for each beat, with rhythm findings and alerts
nodes:
  ecg:         {use: source.file}
  detect:      {use: qrs.flow, inputs: ecg}
  ventricular: {use: rhythm.ventricular_fibrillation, inputs: ecg}
  assess:
    use: quality.windows
    inputs: {signal: ecg, beats: detect, unusable: ventricular.windows}
  rhythm:       {use: rhythm.standard, inputs: {signal: ecg, beats: detect, quality: assess}}
  all_findings: {use: findings.merge, inputs: [ventricular.findings, rhythm.findings]}
  all_alerts:   {use: alerts.merge, inputs: [ventricular, rhythm], with: {delays_s: [0, 13]}}

  beats:    {use: sink.table, inputs: rhythm.beats}
  quality:  {use: sink.table, inputs: assess}
  families: {use: sink.table, inputs: rhythm.families}
  findings: {use: sink.table, inputs: all_findings}
  alerts:   {use: sink.table, inputs: all_alerts}
