version: 1
description: Our variant of the eleven ETRI points, on the bilateral background
inputs: {signal: signal, beats: beats}
outputs: {table: points}
settings:
  cutoff_hz: smooth.cutoff_hz
nodes:
  smooth:     {use: filter.lowpass, inputs: signal, with: {cutoff_hz: 25}}
  background: {use: background.bilateral, inputs: smooth}
  points:     {use: points.etri, inputs: {signal: smooth, background: background, beats: beats}}
