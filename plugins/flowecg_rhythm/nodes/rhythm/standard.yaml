version: 1
description: Labelled beats, their shape families, and the rhythm findings that follow from them
# Optional: `quality` from quality.windows, `readable` from quality.readable, and `ventricular`, the
# windows of rhythm.ventricular_fibrillation.
inputs: {signal: signal, beats: beats, quality: spans, readable: spans, ventricular: spans}
outputs:
  beats: relabel
  families: classify.families
  findings: merged_findings
  alerts: merged_alerts
  fibrillation: atrial.windows
  first_labels: classify.beats
  early_labels: classify.early_labels
settings:
  channel: classify.channel
  pause_ms: pause.pause_ms
  bradycardia_bpm: rate.bradycardia_bpm
  tachycardia_bpm: rate.tachycardia_bpm
nodes:
  classify:
    use: rhythm.labels
    inputs: {signal: signal, beats: beats, quality: [readable, quality], fibrillation: ventricular}
  run:
    use: rhythm.ventricular_run
    inputs: {beats: classify.beats, signal: signal, quality: [readable, quality]}
    with: {escape_bpm: 70}
  couplet:
    use: rhythm.ventricular_couplet
    inputs: {beats: classify.beats, signal: signal, quality: [readable, quality]}
  bigeminy:  {use: rhythm.bigeminy, inputs: classify.beats, with: {join_beats: 10}}
  trigeminy: {use: rhythm.trigeminy, inputs: classify.beats, with: {join_beats: 10}}
  pause:
    use: rhythm.pause
    inputs: {beats: beats, signal: signal, quality: [readable, quality], fibrillation: ventricular}
  rate:
    use: rhythm.rate
    inputs: {beats: beats, quality: [readable, quality], fibrillation: ventricular}
  atrial:
    use: rhythm.atrial_fibrillation
    inputs: {beats: classify.beats, signal: signal, quality: quality}
  # Only these two wait for the verdict on fibrillation, which takes 30 s.
  relabel:
    use: rhythm.relabel
    inputs: {beats: classify.beats, fibrillation: atrial.windows, given: beats}
  atrial_run: {use: rhythm.supraventricular_run, inputs: relabel, with: {join_beats: 10}}

  merged_findings:
    use: findings.merge
    inputs: [run, couplet, bigeminy, trigeminy, pause, atrial.findings, rate, atrial_run]
  merged_alerts: {use: alerts.merge, inputs: {findings: merged_findings}}
