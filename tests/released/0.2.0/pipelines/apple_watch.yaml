version: 1
description: The 30 seconds of lead I that an Apple Watch exports, in full
extends: holter
nodes:
  ensemble: {with: {interval_s: 10}}
  # One lead between wrist and finger says nothing reliable about the ST segment.
  flag: {with: {st_elevation_mv: null}}

tests:
  - name: sinus rhythm
    simulator: {duration_s: 30, fs: 512}
    summary: {heart_rate_bpm: [68, 72], findings: 0}
  - name: atrial fibrillation
    simulator: {duration_s: 30, fs: 512, episodes: [{kind: atrial_fibrillation, start_s: 0, duration_s: 40}]}
    findings: {atrial_fibrillation: 1}
