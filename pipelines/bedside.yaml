version: 1
description: >-
  Asystole, extreme rates, ventricular tachycardia and fibrillation, from every ECG lead. A research
  tool, not an alarm system
nodes:
  ecg:      {use: source.file, with: {channel: all}}
  detect:   {use: qrs.flow, inputs: ecg}
  read:     {use: quality.readable, inputs: ecg}

  ventricular: {use: rhythm.ventricular_fibrillation, inputs: ecg}
  assess:
    use: quality.windows
    inputs: {signal: ecg, beats: detect, unusable: ventricular.windows}
  classify:
    use: rhythm.labels
    inputs: {signal: ecg, beats: detect, quality: read, fibrillation: ventricular.windows}
  tachycardia:
    use: rhythm.ventricular_tachycardia
    inputs: {beats: classify.beats, signal: ecg, quality: read}
  asystole:
    use: rhythm.asystole
    inputs: {beats: detect, signal: ecg, quality: read, fibrillation: ventricular.windows}
  rate:
    use: rhythm.extreme_rate
    inputs: {beats: detect, signal: ecg, quality: read, fibrillation: ventricular.windows}
  all_findings: {use: findings.merge, inputs: [ventricular.findings, tachycardia, asystole, rate]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}

  beats:    {use: sink.table, inputs: classify.beats}
  quality:  {use: sink.table, inputs: assess}
  readable: {use: sink.table, inputs: read}
  findings: {use: sink.table, inputs: all_findings}
  alerts:   {use: sink.table, inputs: all_alerts}
  early_labels: {use: sink.table, inputs: classify.early_labels}

tests:
  - name: sinus rhythm has no findings
    simulator: {duration_s: 30}
    summary: {read_share: 1, findings: 0}
  - name: of two pauses, only the one of over 4 s is asystole
    simulator:
      duration_s: 40
      episodes:
        - {kind: pause, start_s: 10, duration_s: 3.5}
        - {kind: pause, start_s: 25, duration_s: 5}
    findings: {asystole: 1, extreme_bradycardia: 0}
  - name: a very slow rate
    simulator: {duration_s: 30, heart_rate_bpm: 34}
    findings: {extreme_bradycardia: 1, asystole: 0}
  - name: a very fast rate
    simulator: {duration_s: 30, heart_rate_bpm: 160}
    findings: {extreme_tachycardia: 1}
  - name: of two ventricular runs, only the one of five beats or more is a tachycardia
    simulator:
      duration_s: 60
      episodes:
        - {kind: ventricular_run, start_s: 20, duration_s: 1.3}
        - {kind: ventricular_run, start_s: 40, duration_s: 4}
    findings: {ventricular_tachycardia: 1}
  - name: fibrillation is neither noise nor asystole
    simulator: {duration_s: 40, episodes: [{kind: ventricular_fibrillation, start_s: 15, duration_s: 25}]}
    summary: {read_share: 1}
    findings: {ventricular_fibrillation: 1, asystole: 0}
