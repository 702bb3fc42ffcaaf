version: 1
description: The eleven ETRI points as published in KR20180037525A; needs the whole record
inputs: {signal: signal, beats: beats}
outputs: {table: points}
settings:
  step_ms: points.step_ms
  p_steps: points.p_steps
  t_steps: points.t_steps
  t_outer_steps: points.t_outer_steps
  t_inner_steps: points.t_inner_steps
nodes:
  # Equations 1 to 3: B, on which P and T are sought.
  background: {use: background.bilateral_published, inputs: signal}
  # Equations 7 to 16: the walks from R.
  points:
    use: points.etri_published
    inputs: {signal: signal, background: background, beats: beats}
