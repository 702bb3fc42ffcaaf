version: 1
description: >-
  Asystole, extreme rates, ventricular tachycardia and fibrillation, from every ECG lead. A research
  tool, not an alarm system
nodes:
  ecg:      {use: source.file, with: {channel: all}}
  detect:   {use: qrs.flow, inputs: ecg}
  read:     {use: quality.readable, inputs: ecg}
  classify: {use: rhythm.labels, inputs: {signal: ecg, beats: detect, quality: read}}

  ventricular: {use: rhythm.ventricular_fibrillation, inputs: ecg}
  assess:
    use: quality.windows
    inputs: {signal: ecg, beats: detect, unusable: ventricular.windows}
  all_findings: {use: findings.merge, inputs: [ventricular.findings]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}

  beats:    {use: sink.table, inputs: classify.beats}
  quality:  {use: sink.table, inputs: assess}
  readable: {use: sink.table, inputs: read}
  findings: {use: sink.table, inputs: all_findings}
  alerts:   {use: sink.table, inputs: all_alerts}

tests:
  - name: sinus rhythm has no findings
    simulator: {duration_s: 30}
    summary: {read_share: 1, findings: 0}
