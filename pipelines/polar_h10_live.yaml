version: 1
description: A Polar H10's ECG over Bluetooth, waiting for the strap for ever
extends: polar_h10
nodes:
  ecg: {use: source.ble, with: {timeout_s: null}}

tests:
  - name: an ECG at the strap's rate
    simulator: {duration_s: 30, fs: 130, heart_rate_bpm: 61}
    summary: {heart_rate_bpm: [59, 63]}
