version: 1
description: Templates and the parameters of each beat, from a cleaned signal, its beats and waves
inputs: {signal: signal, beats: beats, waves: table, quality: spans, reference: signal}
outputs:
  parameters: measure
  templates: average.templates
  motion: motion
settings:
  min_correlation: average.min_correlation
  averaging: average.averaging
  interval_s: average.interval_s
  motion_threshold: motion.threshold
  delineator: marks.delineator
nodes:
  motion: {use: ensemble.motion, inputs: {signal: signal, reference: reference}}
  average:
    use: ensemble.average
    inputs: {signal: signal, beats: beats, quality: motion, coarse_quality: quality}
  marks: {use: templates.waves, inputs: {templates: average.templates, signal: signal}}
  measure:
    use: ensemble.parameters
    inputs:
      signal: signal
      waves: waves
      matches: average.matches
      templates: average.templates
      template_waves: marks
