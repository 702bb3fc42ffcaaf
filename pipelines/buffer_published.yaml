version: 1
description: The three-buffer patent by its own steps alone, with the tables of `buffer`
nodes:
  ecg:       {use: source.file, with: {channel: all}}
  # Numbers in brackets are paragraphs of KR20200055582A.
  notch:     {use: filter.adaptive_notch, inputs: ecg}                    # [0038]
  lowpass:   {use: filter.lowpass, inputs: notch, with: {cutoff_hz: 60}}
  clean:     {use: baseline.highpass, inputs: lowpass}
  detect:    {use: qrs.slope_published, inputs: ecg}                      # [0040]; it cleans its lead
  # The patent does not say how the waves are found. These rules need no trained weights.
  delineate: {use: waves.etri, inputs: {signal: clean, beats: detect}}
  ensemble:  {use: ensemble.published, inputs: {signal: clean, beats: detect, waves: delineate}}
  flag:                                                                   # [0071], [0078]
    use: ensemble.findings
    inputs: ensemble.parameters
    with:
      av_block_pr_ms: 200
      av_block: {inclusive: true, needs_steady_p: false, join_s: 0}
      st_elevation_mv: 0.1
      st_groups: {inferior: [II, III, aVF]}
      st_min_leads: 3
      st: {discordant_share: 0, join_s: 0}
      min_atypical_beats: 1
      # The patent has no other rules.
      wide_qrs_ms: null
      long_qtc_ms: null
      bradycardia_bpm: null
      tachycardia_bpm: null
      pause_ms: null
  # Only for the table `quality` and the summary; nothing above reads it.
  assess:    {use: quality.windows, inputs: {signal: ecg, beats: detect}}
  all_findings: {use: findings.merge, inputs: [flag]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}

  beats:      {use: sink.table, inputs: detect}
  quality:    {use: sink.table, inputs: assess}
  motion:     {use: sink.table, inputs: ensemble.motion}
  waves:      {use: sink.table, inputs: delineate}
  templates:  {use: sink.table, inputs: ensemble.templates}
  parameters: {use: sink.table, inputs: ensemble.parameters}
  findings:   {use: sink.table, inputs: all_findings}
  alerts:     {use: sink.table, inputs: all_alerts}

tests:
  - name: a normal rhythm
    simulator: {duration_s: 30, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [67, 73], findings: [0, 0]}
  - name: a long PR
    simulator: {duration_s: 30, pr_ms: 280}
    findings: {first_degree_av_block: 1}
