version: 1
description: Per-lead and global measurements of a resting ECG, and findings
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  notch:     {use: filter.adaptive_notch, inputs: ecg}
  clean:     {use: baseline.highpass, inputs: notch}
  detect:    {use: qrs.flow, inputs: ecg}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}, with: {global_marks: true}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: clean, beats: detect, waves: delineate}
    with: {interval_s: 2}
  measure:   {use: ensemble.measurements, inputs: ensemble.parameters}
  flag:
    use: ensemble.resting_findings
    inputs: {parameters: ensemble.parameters, beats: detect}
    with:
      av_block_pr_ms: 200
      wide_qrs_ms: 120
      long_qtc_ms: 480
      bradycardia_bpm: 60
      tachycardia_bpm: 100
      pause_ms: 2000
      st_elevation_mv: 0.1
      st_elevation_v2_v3_mv: 0.2
      left_axis_deg: -30
      right_axis_deg: 90
  all_findings: {use: findings.merge, inputs: [flag]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}

  beats:        {use: sink.table, inputs: detect}
  waves:        {use: sink.table, inputs: delineate}
  templates:    {use: sink.table, inputs: ensemble.templates}
  parameters:   {use: sink.table, inputs: ensemble.parameters}
  measurements: {use: sink.table, inputs: measure}
  findings:     {use: sink.table, inputs: all_findings}
  alerts:       {use: sink.table, inputs: all_alerts}
  quality:      {use: sink.table, inputs: assess}
  report:
    use: sink.report
    inputs:
      signal: clean
      beats: detect
      waves: delineate
      quality: assess
      templates: ensemble.templates
      measurements: measure
      findings: all_findings

tests:
  - name: a normal ECG
    simulator: {duration_s: 10, fs: 500, leads: 12, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [66, 74], findings: [0, 0]}
  - name: a long PR and a long QT
    simulator: {duration_s: 10, fs: 500, leads: 12, pr_ms: 250, qtc_ms: 530}
    findings: {first_degree_av_block: 1, long_qtc: 1}
