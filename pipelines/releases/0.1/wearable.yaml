version: 1
description: Beats, quality and HRV from a patch or strap that moves with its wearer
extends: hrv
nodes:
  # Movement spoils a few seconds at a time; short windows keep more of the rest.
  assess: {with: {window_s: 5}}
  variability: {with: {step_s: 60}}
