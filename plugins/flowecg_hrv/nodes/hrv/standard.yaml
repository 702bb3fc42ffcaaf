version: 1
description: HRV from beats, with RR cleaning, five-minute windows, the zoom FFT, a summary and segments
# With `signal`, beats are timed between samples and breathing is measured.
inputs: {beats: beats, quality: spans, signal: signal, fibrillation: spans}
outputs:
  hrv: spectrum.hrv
  summary: whole
  spectra: spectrum.spectra
  intervals: clean.intervals
  changes: clean.changes
  segments: conditions
  breathing: breathe
settings:
  correction: clean.correction
  rhythm: clean.rhythm
  window_s: measures.window_s
  step_s: measures.step_s
  interpolation: tachogram.interpolation
  detrend: tachogram.detrend
  method: spectrum.use
  bands: spectrum.bands
  schedule: spectrum.schedule
  segments: conditions.segments
  nnxx_ms: [measures.nnxx_ms, whole.nnxx_ms, conditions.nnxx_ms]
  rate_beats: [measures.rate_beats, whole.rate_beats, conditions.rate_beats]
nodes:
  refine:    {use: rr.refine, inputs: {beats: beats, signal: signal}}
  clean:     {use: rr.clean, inputs: {beats: refine, quality: quality, fibrillation: fibrillation}}
  breathe:   {use: breathing.rate, inputs: {beats: refine, signal: signal, quality: quality}}
  measures:  {use: hrv.measures, inputs: {intervals: clean.intervals, breathing: breathe}}
  tachogram: {use: hrv.tachogram, inputs: measures.windows}
  spectrum:  {use: hrv.zoom_fft, inputs: tachogram}
  whole:     {use: hrv.summary, inputs: {intervals: clean.intervals, hrv: spectrum.hrv}}
  conditions:
    use: hrv.segments
    inputs: {intervals: clean.intervals, hrv: spectrum.hrv, breathing: breathe}
    with: {measures: measures, tachogram: tachogram, spectrum: spectrum}
