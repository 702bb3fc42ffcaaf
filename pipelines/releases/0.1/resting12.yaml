version: 1
description: Per-lead and global measurements of a resting ECG, and findings
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  notch:     {use: filter.adaptive_notch, inputs: ecg}
  clean:     {use: baseline.highpass, inputs: notch}
  detect:    {use: qrs.flow, inputs: ecg}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}, with: {global_marks: true}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: clean, beats: detect, waves: delineate}
    with: {interval_s: 2}
  measure:   {use: ensemble.measurements, inputs: ensemble.parameters}
  flag:
    use: ensemble.findings
    inputs: ensemble.parameters
    with:
      av_block_pr_ms: 200
      wide_qrs_ms: 120
      long_qtc_ms: 480
      bradycardia_bpm: 60
      tachycardia_bpm: 100
      pause_ms: 2000
      st_elevation_mv: 0.1
      st_elevation_v2_v3_mv: 0.2

  beats:        {use: sink.table, inputs: detect}
  waves:        {use: sink.table, inputs: delineate}
  templates:    {use: sink.table, inputs: ensemble.templates}
  parameters:   {use: sink.table, inputs: ensemble.parameters}
  measurements: {use: sink.table, inputs: measure}
  findings:     {use: sink.table, inputs: flag}
  report:
    use: sink.report
    inputs:
      signal: clean
      beats: detect
      waves: delineate
      templates: ensemble.templates
      measurements: measure
      findings: flag
