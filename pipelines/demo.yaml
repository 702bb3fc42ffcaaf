version: 1
description: The fullest analysis, on ten simulated minutes of 12 leads with several arrhythmias
extends: holter
nodes:
  ecg:
    use: source.simulator
    with:
      duration_s: 600
      fs: 500
      leads: 12
      ectopic_share: 0.01
      noise_mv: 0.015
      start_time: "2025-01-15T08:55:00"
      episodes:
        - {kind: ventricular_couplet, start_s: 25}
        - {kind: bigeminy, start_s: 50, duration_s: 8}
        - {kind: ventricular_run, start_s: 90, duration_s: 2.5}
        - {kind: supraventricular_run, start_s: 320, duration_s: 3}
        - {kind: pause, start_s: 350, duration_s: 3.4}
        - {kind: trigeminy, start_s: 380, duration_s: 10}
        - {kind: atrial_fibrillation, start_s: 440, duration_s: 100}
  measure:      {use: ensemble.measurements, inputs: ensemble.parameters}
  measurements: {use: sink.table, inputs: measure}
  report:
    inputs:
      signal: ecg
      leads: leads
      beats: rhythm.beats
      waves: delineate
      quality: assess
      readable: read
      templates: ensemble.templates
      families: rhythm.families
      measurements: measure
      findings: all_findings
      fibrillation: rhythm.fibrillation
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
      breathing: variability.breathing

tests:
  - name: each simulated arrhythmia is found
    set: {ecg.leads: 1}
    summary: {af_burden_percent: [15, 18]}
    findings:
      ventricular_couplet: 1
      bigeminy: 1
      ventricular_run: 1
      supraventricular_run: 1
      pause: 1
      trigeminy: 1
      atrial_fibrillation: 1
      ventricular_fibrillation: 0
