version: 1
description: Heart rate variability from an ECG, per five minutes and for the whole record
nodes:
  ecg:         {use: source.file}
  detect:      {use: qrs.flow, inputs: ecg}
  assess:      {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  rhythm:      {use: rhythm.standard, inputs: {signal: ecg, beats: detect, quality: assess}}
  variability:
    use: hrv.standard
    inputs: {beats: rhythm.beats, quality: assess, signal: ecg, fibrillation: rhythm.fibrillation}

  beats:       {use: sink.table, inputs: rhythm.beats}
  quality:     {use: sink.table, inputs: assess}
  hrv:         {use: sink.table, inputs: variability.hrv}
  summary:     {use: sink.table, inputs: variability.summary}
  spectra:     {use: sink.table, inputs: variability.spectra}
  intervals:   {use: sink.table, inputs: variability.intervals}
  changes:     {use: sink.table, inputs: variability.changes}
  breathing:   {use: sink.table, inputs: variability.breathing}

tests:
  - name: known sine waves in the intervals
    simulator: {duration_s: 150, heart_rate_bpm: 70, lf_ms2: 450, hf_ms2: 200, hf_hz: 0.25}
    summary: {lf_ms2: [430, 470], hf_ms2: [190, 210], breaths_per_min: [14.5, 15.5]}
  - name: ventricular beats do not count
    simulator: {duration_s: 90, lf_ms2: 450, hf_ms2: 200, ectopic_share: 0.1}
    summary: {rmssd_ms: [18, 24], excluded_percent: [10, 30]}
