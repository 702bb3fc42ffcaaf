version: 1
description: The three-buffer ensemble average, with the parameters of each beat and findings
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  notch:     {use: filter.adaptive_notch, inputs: ecg}
  lowpass:   {use: filter.lowpass, inputs: notch, with: {cutoff_hz: 60}}
  clean:     {use: baseline.highpass, inputs: lowpass}
  detect:    {use: qrs.slope, inputs: clean}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: clean, beats: detect, waves: delineate, quality: assess}
  flag:
    use: ensemble.findings
    inputs: {parameters: ensemble.parameters, beats: detect}
    with:
      av_block_pr_ms: 200
      wide_qrs_ms: 120
      long_qtc_ms: 480
      bradycardia_bpm: 50
      tachycardia_bpm: 100
      pause_ms: 2000
      st_elevation_mv: 0.1
      st_elevation_v2_v3_mv: 0.2

  beats:      {use: sink.table, inputs: detect}
  quality:    {use: sink.table, inputs: assess}
  motion:     {use: sink.table, inputs: ensemble.motion}
  waves:      {use: sink.table, inputs: delineate}
  templates:  {use: sink.table, inputs: ensemble.templates}
  parameters: {use: sink.table, inputs: ensemble.parameters}
  findings:   {use: sink.table, inputs: flag}
  alerts:     {use: sink.table, inputs: flag.alerts}
