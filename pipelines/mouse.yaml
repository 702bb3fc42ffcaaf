version: 1
description: Beats, quality, HRV and breathing of a mouse, with its own limits and bands
extends: hrv
max_rate_bpm: 1000

tests:
  - name: 0.5 Hz lies in a mouse's LF band
    # The simulator's fastest rate and shortest waves, which are still wide for a mouse.
    simulator:
      {duration_s: 60, fs: 1000, heart_rate_bpm: 240, pr_ms: 110, qtc_ms: 300,
       lf_ms2: 8, lf_hz: 0.5, hf_ms2: 0}
    summary: {heart_rate_bpm: [238, 242], lf_ms2: [7.5, 8.5]}
