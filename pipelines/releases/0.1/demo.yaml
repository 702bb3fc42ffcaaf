version: 1
description: The fullest analysis, on ten simulated minutes of 12 leads with a few ectopic beats
extends: holter
nodes:
  ecg:
    use: source.simulator
    with: {duration_s: 600, fs: 500, leads: 12, ectopic_share: 0.01, noise_mv: 0.015}
  measure:      {use: ensemble.measurements, inputs: ensemble.parameters}
  measurements: {use: sink.table, inputs: measure}
  report:
    inputs:
      signal: ecg
      beats: detect
      waves: delineate
      quality: assess
      templates: ensemble.templates
      measurements: measure
      findings: flag
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
