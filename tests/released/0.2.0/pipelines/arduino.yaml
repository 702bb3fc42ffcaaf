version: 1
description: ADC counts from a board such as the AD8232, with mains hum removed
extends: beats
nodes:
  dehum: {use: filter.adaptive_notch, inputs: ecg}
  detect: {inputs: dehum}
  assess: {inputs: {signal: dehum, beats: detect}}
tests:
  - name: hum twice as large as the ECG
    simulator: {duration_s: 30, heart_rate_bpm: 70, hum_mv: 2}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
