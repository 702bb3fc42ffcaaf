version: 1
description: A Polar H10's ECG, with RR intervals finer than its 130 Hz
extends: wearable
nodes:
  # Steps of 7.7 ms would add their own scatter to RMSSD.
  upsample: {use: filter.resample, inputs: ecg, with: {rate_hz: 520}}
  detect: {inputs: upsample}
