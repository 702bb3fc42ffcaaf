version: 1
description: HRV from an ECG, with the settings of `kubios`
extends: hrv
nodes:
  variability:
    with:
      correction: none
      rhythm: any
      window_s: 300  # The length of the sample.
      interpolation: cubic
      detrend: none
      method: hrv.welch
      spectrum: {segment_s: 300, overlap: 0.5}
      bands: {vlf: [0, 0.04], lf: [0.04, 0.15], hf: [0.15, 0.4]}
      nnxx_ms: 20
      rate_beats: 1
      measures: {dfa_short_beats: [4, 12], dfa_long_beats: [13, 64], dfa_overlap: false}

tests:
  - name: known sine waves in the intervals
    simulator: {duration_s: 300, heart_rate_bpm: 60, lf_ms2: 450, hf_ms2: 200, hf_hz: 0.25}
    summary: {lf_ms2: [430, 470], hf_ms2: [184, 205]}
