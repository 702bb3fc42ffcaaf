version: 1
description: ADC counts from a board such as the AD8232, with mains hum removed
extends: beats
nodes:
  dehum: {use: filter.adaptive_notch, inputs: ecg}
  detect: {inputs: dehum}
  assess: {inputs: {signal: dehum, beats: detect}}
