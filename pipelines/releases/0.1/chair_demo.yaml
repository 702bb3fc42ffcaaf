version: 1
description: The chair on simulated sensors, with movement, lost contact and saturation; no input
extends: chair
nodes:
  ecg: {use: source.simulator, with: {leads: chair}}
