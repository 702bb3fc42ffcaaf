version: 1
description: >-
  R peaks where the sample-to-sample difference passes a threshold, as published in KR20200055582A
inputs: {signal: signal}
outputs: {beats: r_peak}
settings:
  channel: lead.channel
  lowpass_hz: lowpass.cutoff_hz
  threshold_fraction: flag.fraction
nodes:
  lead:       {use: filter.pick, inputs: signal}
  # [0038]: an adaptive notch, a low-pass and a high-pass. The text gives no cutoffs.
  notch:      {use: filter.adaptive_notch, inputs: lead}
  lowpass:    {use: filter.lowpass, inputs: notch, with: {cutoff_hz: 30}}
  highpass:   {use: filter.highpass, inputs: lowpass, with: {cutoff_hz: 2}}
  # [0040]: R is expected where the difference between samples passes a threshold. The text gives
  # no threshold. The difference is zero at R itself, so the runs of one complex are joined.
  difference: {use: filter.difference, inputs: highpass}
  size:       {use: filter.rectify, inputs: difference}
  flag:       {use: flag.running_maximum, inputs: size, with: {fraction: 0.4, window_s: 3}}
  sections:   {use: flag.intervals, inputs: flag, with: {join_ms: 160, longest_ms: 500}}
  # [0040]: R is the maximum or the minimum of that section.
  r_peak:     {use: picker.maximum, inputs: {signal: highpass, intervals: sections}}
