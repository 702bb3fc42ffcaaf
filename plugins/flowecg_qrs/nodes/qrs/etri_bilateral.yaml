version: 1
description: Our variant of the ETRI detector (KR20180037525A), on the bilateral background
inputs: {signal: signal}
outputs: {beats: picker}
settings:
  channel: lead.channel
  lowpass_hz: smooth.cutoff_hz
  window_ms: picker.window_ms
  threshold_fraction: picker.threshold_fraction
  relearn: picker.relearn
nodes:
  lead:       {use: filter.pick, inputs: signal}
  smooth:     {use: filter.lowpass, inputs: lead, with: {cutoff_hz: 25}}
  background: {use: background.bilateral, inputs: smooth}
  picker:     {use: picker.etri, inputs: {signal: smooth, background: background}}
