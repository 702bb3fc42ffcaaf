version: 1
description: HRV from a file of RR intervals, computed as Kubios HRV Standard does
extends: rr
nodes:
  # The settings of the report that this was checked against. Change those that yours differs in.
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
  - name: known sine waves, of which the spline loses a little HF
    input: sine_waves_rr.txt
    summary: {lf_ms2: [440, 460], hf_ms2: [188, 200], lf_peak_hz: [0.099, 0.101]}
