version: 1
description: >-
  All of `ensemble.resting_findings`, with the rhythm, hypertrophy, infarct patterns, ST-T changes
  and reversed arm leads. Each rule is a node, and `null` removes it
extends: ensemble.resting_findings
inputs:
  {parameters: table, beats: beats, rhythm: spans, signal: signal, waves: table, spikes: events, fibrillation: spans}
outputs: {spans: merged, alerts: alerts, windows: windows}
nodes:
  windows:
    use: resting.windows
    inputs:
      parameters: parameters
      beats: beats
      signal: signal
      waves: waves
      spikes: spikes
      fibrillation: fibrillation
  av_block: {with: {inclusive: true}}
  st:       {with: {by_age_and_sex: true}}

  atrial_fibrillation:     {use: resting.fibrillation, inputs: windows, joins: merged}
  flutter:                 {use: resting.flutter, inputs: windows, joins: merged}
  pacing:                  {use: resting.pacing, inputs: windows, joins: merged}
  ventricular_ectopy:      {use: resting.ventricular_ectopy, inputs: windows, joins: merged}
  supraventricular_ectopy: {use: resting.supraventricular_ectopy, inputs: windows, joins: merged}
  fascicular_block:        {use: resting.fascicular_block, inputs: windows, joins: merged}
  incomplete_right_block:  {use: resting.incomplete_right_block, inputs: windows, joins: merged}
  hypertrophy:             {use: resting.hypertrophy, inputs: windows, joins: merged}
  anterior_infarct:        {use: resting.anterior_infarct, inputs: windows, joins: merged}
  inferior_infarct:        {use: resting.inferior_infarct, inputs: windows, joins: merged}
  st_t:                    {use: resting.st_t, inputs: windows, joins: merged}
  low_voltage:             {use: resting.low_voltage, inputs: windows, joins: merged}
  lead_reversal:           {use: resting.lead_reversal, inputs: windows, joins: merged}
