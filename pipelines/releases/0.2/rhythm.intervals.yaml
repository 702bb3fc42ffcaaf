version: 1
description: The rhythm findings that need nothing but the times of the beats
inputs: {beats: beats}
outputs:
  findings: merged_findings
  alerts: merged_alerts
  fibrillation: atrial.windows
settings:
  pause_ms: pause.pause_ms
  bradycardia_bpm: rate.bradycardia_bpm
  tachycardia_bpm: rate.tachycardia_bpm
nodes:
  pause:  {use: rhythm.pause, inputs: {beats: beats}}
  atrial: {use: rhythm.atrial_fibrillation, inputs: {beats: beats}}
  rate:   {use: rhythm.rate, inputs: {beats: beats}}

  merged_findings: {use: findings.merge, inputs: [pause, atrial.findings, rate]}
  merged_alerts:   {use: alerts.merge, inputs: [pause, atrial, rate], with: {delays_s: [0, 0, 10]}}
