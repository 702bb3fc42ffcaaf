version: 1
description: A Polar H10's ECG, with RR intervals finer than its 130 Hz
extends: wearable
nodes:
  # HRV times each beat between samples, so this passes the signal as it is unless given a rate.
  upsample: {use: filter.resample, inputs: ecg, with: {rate_hz: null}}
  detect: {inputs: upsample}

tests:
  - name: an RMSSD of 4 ms, which whole samples would make 7 ms
    simulator: {duration_s: 90, fs: 130, heart_rate_bpm: 61, lf_ms2: 0, hf_ms2: 8, hf_hz: 0.25}
    summary: {rmssd_ms: [3.7, 4.3]}
