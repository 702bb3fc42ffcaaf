version: 1
description: Beats, quality, HRV and breathing of a mouse, with its own limits and bands
extends: hrv
nodes:
  detect: {with: {max_rate_bpm: 1000}}
