version: 1
description: The measurements, findings and overall impression of a resting 12-lead ECG
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  notch:     {use: filter.adaptive_notch, inputs: ecg}
  clean:     {use: baseline.highpass, inputs: notch}
  # The same two signals without pacing spikes, which only the report shows.
  unpaced:       {use: resting.prepare, inputs: ecg}
  unpaced_clean: {use: resting.prepare, inputs: clean}
  detect:    {use: qrs.flow, inputs: unpaced.at_own_rate}
  assess:    {use: quality.windows, inputs: {signal: unpaced.at_own_rate, beats: detect}}
  label:     {use: resting.rhythm, inputs: {signal: ecg, beats: detect, quality: assess}}
  delineate: {use: waves.flow, inputs: {signal: unpaced, beats: detect}, with: {global_marks: true}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: unpaced_clean, beats: detect, waves: delineate}
    with: {interval_s: 2}
  measure:   {use: ensemble.measurements, inputs: ensemble.parameters}
  flag:
    use: resting.findings
    inputs:
      parameters: ensemble.parameters
      beats: label.beats
      signal: unpaced_clean
      waves: delineate
      spikes: unpaced.spikes
      fibrillation: label.fibrillation
    with:
      av_block_pr_ms: 210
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
  impression:   {use: resting.impression, inputs: {findings: all_findings, windows: flag.windows}}

  beats:        {use: sink.table, inputs: label.beats}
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
      beats: label.beats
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
