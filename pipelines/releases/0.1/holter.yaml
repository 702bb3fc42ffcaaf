version: 1
description: A long record in full, with quality, beats, waves, parameters, findings and HRV
nodes:
  ecg:       {use: source.file}
  detect:    {use: qrs.flow, inputs: ecg}
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}}
  clean:     {use: filter.bandpass, inputs: ecg, with: {low_hz: 0.5, high_hz: 40}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: clean, beats: detect, waves: delineate, quality: assess}
    with: {interval_s: 30}
  flag:
    use: ensemble.findings
    inputs: ensemble.parameters
    with:
      av_block_pr_ms: 200
      wide_qrs_ms: 120
      long_qtc_ms: 480
      bradycardia_bpm: 50
      tachycardia_bpm: 100
      pause_ms: 2000
      st_elevation_mv: 0.1
      st_elevation_v2_v3_mv: 0.2
  variability: {use: hrv.standard, inputs: {beats: detect, quality: assess}}

  quality:    {use: sink.table, inputs: assess}
  beats:      {use: sink.table, inputs: detect}
  waves:      {use: sink.table, inputs: delineate}
  parameters: {use: sink.table, inputs: ensemble.parameters}
  findings:   {use: sink.table, inputs: flag}
  hrv:        {use: sink.table, inputs: variability.hrv}
  summary:    {use: sink.table, inputs: variability.summary}
  spectra:    {use: sink.table, inputs: variability.spectra}
  changes:    {use: sink.table, inputs: variability.changes}
  report:
    use: sink.report
    inputs:
      signal: ecg
      beats: detect
      waves: delineate
      quality: assess
      templates: ensemble.templates
      findings: flag
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
