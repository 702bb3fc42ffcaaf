version: 1
description: The three buffers and the parameters of each beat, by the patent's steps alone
inputs: {signal: signal, beats: beats, waves: table, reference: signal}
outputs:
  parameters: measure
  templates: average.templates
  motion: motion
settings:
  min_correlation: average.min_correlation
  averaging: average.averaging
  motion_threshold: motion.threshold
  delineator: marks.delineator
nodes:
  motion:  {use: ensemble.motion_published, inputs: {signal: signal, reference: reference}}
  average: {use: ensemble.average_published, inputs: {signal: signal, beats: beats, quality: motion}}
  # The patent does not say how the waves are found. These rules need no trained weights.
  marks:   {use: templates.waves, inputs: average.templates, with: {delineator: waves.etri}}
  measure:
    use: ensemble.parameters
    inputs:
      signal: signal
      waves: waves
      matches: average.matches
      templates: average.templates
      template_waves: marks
    with: {max_disagreement_ms: null, drop_flutter_waves: false}
