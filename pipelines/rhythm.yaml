version: 1
description: A label for each beat, with rhythm findings and alerts
nodes:
  ecg:         {use: source.file}
  leads:       {use: filter.every_lead, inputs: ecg}  # For the rhythm; the rest reads `ecg`.
  detect:      {use: qrs.flow, inputs: leads}
  read:        {use: quality.readable, inputs: leads}
  ventricular: {use: rhythm.ventricular_fibrillation, inputs: leads}
  assess:
    use: quality.windows
    inputs: {signal: ecg, beats: detect, unusable: ventricular.windows}
  rhythm:
    use: rhythm.standard
    inputs:
      signal: leads
      beats: detect
      quality: assess
      readable: read
      ventricular: ventricular.windows
  all_findings: {use: findings.merge, inputs: [ventricular.findings, rhythm.findings]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}
  extreme:  # For a prompt alert only. The findings are `bradycardia` and `tachycardia`.
    use: rhythm.extreme_rate
    inputs: {beats: detect, signal: leads, quality: read, fibrillation: ventricular.windows}
    joins: all_alerts

  beats:    {use: sink.table, inputs: rhythm.beats}
  quality:  {use: sink.table, inputs: assess}
  readable: {use: sink.table, inputs: read}
  families: {use: sink.table, inputs: rhythm.families}
  findings: {use: sink.table, inputs: all_findings}
  alerts:   {use: sink.table, inputs: all_alerts}
  early_labels: {use: sink.table, inputs: rhythm.early_labels}

tests:
  - name: sinus rhythm has no findings
    simulator: {duration_s: 40}
    summary: {ventricular_beats: 0, supraventricular_beats: 0, af_burden_percent: 0, findings: 0}
  - name: a ventricular run and a long pause
    simulator:
      duration_s: 90
      episodes:
        - {kind: ventricular_run, start_s: 30, duration_s: 2.1}
        - {kind: pause, start_s: 55, duration_s: 12}
    summary: {ventricular_beats: 5}
    findings: {ventricular_run: 1, pause: 1}
  - name: ventricular fibrillation has no heart rate
    simulator: {duration_s: 40, episodes: [{kind: ventricular_fibrillation, start_s: 0, duration_s: 40}]}
    summary: {heart_rate_bpm: null}
    findings: {ventricular_fibrillation: 1}
