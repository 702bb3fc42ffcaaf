version: 1
description: The ETRI detector, QRS intervals and eleven points as published; needs the whole record
extends: etri
nodes:
  detect:        {use: qrs.etri_bilateral_published}
  delineate:     {use: waves.etri_published}
  qrs_intervals: {use: sink.table, inputs: detect.intervals}
tests:
  - name: a steady rhythm
    simulator: {duration_s: 30, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [68, 72], usable_share: 1}
