version: 1
description: A board such as the AD8232 on a serial port, waiting for it for ever
extends: arduino
nodes:
  ecg: {use: source.serial, with: {port: /dev/ttyACM0, timeout_s: null}}

tests:
  - name: hum as large as the ECG
    simulator: {duration_s: 30, heart_rate_bpm: 70, hum_mv: 1}
    summary: {heart_rate_bpm: [68, 72]}
