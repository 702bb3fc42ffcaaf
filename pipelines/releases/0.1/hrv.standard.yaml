version: 1
description: HRV from beats, with RR cleaning, five-minute windows, the zoom FFT and a summary
inputs: {beats: beats, quality: spans}
outputs:
  hrv: spectrum.hrv
  summary: whole
  spectra: spectrum.spectra
  intervals: clean.intervals
  changes: clean.changes
settings:
  correction: clean.correction
  window_s: measures.window_s
  step_s: measures.step_s
  interpolation: tachogram.interpolation
  detrend: tachogram.detrend
  method: spectrum.use
  bands: spectrum.bands
  schedule: spectrum.schedule
nodes:
  clean:     {use: rr.clean, inputs: {beats: beats, quality: quality}}
  measures:  {use: hrv.measures, inputs: clean.intervals}
  tachogram: {use: hrv.tachogram, inputs: measures.windows}
  spectrum:  {use: hrv.zoom_fft, inputs: tachogram}
  whole:     {use: hrv.summary, inputs: {intervals: clean.intervals, hrv: spectrum.hrv}}
