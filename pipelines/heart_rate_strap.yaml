version: 1
description: The intervals of any Bluetooth heart rate strap, waiting for it for ever
extends: rr
nodes:
  ecg: {use: source.ble, with: {stream: intervals, timeout_s: null}}

tests:
  - name: intervals at 60 bpm
    set: {ecg.use: source.rr}
    input: sine_waves_rr.txt
    summary: {lf_ms2: [440, 460], hf_ms2: [195, 205]}
