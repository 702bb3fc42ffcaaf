version: 1
description: R peaks by adaptive refractory period, as published by Kim, Kim and Park (2013)
inputs: {signal: signal}
outputs: {beats: r_peak}
settings:
  channel: lead.channel
  element_ms: level.element_ms
  candidate_fraction: r_peak.candidate_fraction
  period_fraction: r_peak.period_fraction
  period_gain: r_peak.period_gain
nodes:
  lead:   {use: filter.pick, inputs: signal}
  # Step 1: preprocessing by morphological pairs, whose lengths the paper leaves open.
  # A short pair removes noise, and a longer one finds the baseline.
  smooth: {use: filter.morphological, inputs: lead, with: {element_ms: 14}}
  level:  {use: baseline.morphological, inputs: smooth, with: {element_ms: 85}}
  # The potential of each peak, and its kurtosis by equation 2.
  peaks:  {use: peaks.kurtosis, inputs: level}
  # Steps 2 to 4: candidates, their refractory periods by equation 1, and R.
  r_peak: {use: picker.refractory, inputs: {signal: level, peaks: peaks}}
