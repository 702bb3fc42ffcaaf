version: 1
description: >-
  A signal to measure on: without pacing spikes, and at 500 Hz if its own steps are too coarse for
  an interval
inputs: {signal: signal}
outputs: {signal: upsample, at_own_rate: pacing.signal, spikes: pacing.spikes}
nodes:
  pacing:   {use: filter.pacing_spikes, inputs: signal}
  upsample: {use: filter.resample, inputs: pacing, with: {rate_hz: 500, only_below_hz: 200}}
