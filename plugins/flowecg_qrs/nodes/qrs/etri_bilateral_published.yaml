version: 1
description: >-
  R peaks and QRS intervals from the bilateral background, as published in KR20180037525A;
  needs the whole record
inputs: {signal: signal}
outputs: {beats: r_point, intervals: intervals}
settings:
  channel: lead.channel
  window_ms: expand.window_ms
  threshold_fraction: flag.fraction
nodes:
  lead:       {use: filter.pick, inputs: signal}
  # Equations 1 to 3: B, the ECG I without its QRS.
  background: {use: background.bilateral_published, inputs: lead}
  # Equation 4: D = |I - B|.
  subtract:   {use: filter.subtract, inputs: {signal: lead, other: background}}
  difference: {use: filter.rectify, inputs: subtract}
  # Equation 5: E, the sum of D over a window, whose width the text leaves open.
  expand:     {use: filter.moving_sum, inputs: difference, with: {window_ms: 120}}
  # Equation 6 and [0073]: F = 1 where E exceeds half of its maximum.
  flag:       {use: flag.record_maximum, inputs: expand, with: {fraction: 0.5}}
  # [0077]: each run of F = 1 is a QRS interval. [0083]: R is the maximum of E in it.
  intervals:  {use: flag.intervals, inputs: flag}
  r_point:    {use: picker.maximum, inputs: {signal: expand, intervals: intervals}}
