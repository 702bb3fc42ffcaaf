version: 1
description: Our variant of the eleven ETRI points, on the inflection background
extends: waves.etri
nodes:
  # Lines longer than a QRS would cut P and T out of the background too.
  background: {use: background.inflection, inputs: smooth, with: {longest_ms: 90}}
