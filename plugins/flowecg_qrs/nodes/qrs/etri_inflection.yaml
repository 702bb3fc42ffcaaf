version: 1
description: Our variant of the ETRI detector (KR20180037525A), on the inflection background
inputs: {signal: signal}
outputs: {beats: picker}
settings:
  channel: lead.channel
  lowpass_hz: [smooth.cutoff_hz, band.high_hz]
  highpass_hz: band.low_hz
  window_ms: picker.window_ms
  threshold_fraction: picker.threshold_fraction
  relearn: picker.relearn
nodes:
  lead:    {use: filter.pick, inputs: signal}
  smooth:  {use: filter.lowpass, inputs: lead, with: {cutoff_hz: 25}}
  band:    {use: filter.bandpass, inputs: lead, with: {low_hz: 8, high_hz: 25, transition_hz: 12}}
  valleys: {use: background.inflection, inputs: band, with: {longest_ms: 150}}
  # The same for the inverted lead, so that polarity does not matter.
  peaks:   {use: background.inflection, inputs: band, with: {longest_ms: 150, through: peaks}}
  picker:  {use: picker.etri, inputs: {signal: band, background: [valleys, peaks], ecg: smooth}}
