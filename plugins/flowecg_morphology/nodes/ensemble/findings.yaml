version: 1
description: >-
  Episodes of AV block, ST elevation, slow or fast rate, pause, wide QRS, long QTc and atypical
  beats, each with its evidence, and alerts as they begin and end. They are research flags, not
  diagnoses. A threshold of `null` turns its rule off
# Optional: `beats` with labels tells of pacing, and `rhythm` is findings that name fibrillation.
inputs: {parameters: table, beats: beats, rhythm: spans}
outputs: {spans: merged, alerts: alerts}
settings:
  av_block_pr_ms: av_block.pr_ms
  wide_qrs_ms: wide_qrs.qrs_ms
  long_qtc_ms: long_qtc.qtc_ms
  qtc_formula: long_qtc.formula
  bradycardia_bpm: rate.bradycardia_bpm
  tachycardia_bpm: rate.tachycardia_bpm
  pause_ms: pause.pause_ms
  min_atypical_beats: atypical.min_beats
  st_elevation_mv: st.elevation_mv
  st_elevation_v2_v3_mv: st.v2_v3_mv
  st_min_leads: st.min_leads
  st_groups: st.groups
  window_s: windows.window_s
  max_episode_s:
    - av_block.max_episode_s
    - wide_qrs.max_episode_s
    - long_qtc.max_episode_s
    - rate.max_episode_s
    - atypical.max_episode_s
    - st.max_episode_s
nodes:
  windows:   {use: ensemble.windows, inputs: {parameters: parameters, beats: beats}}
  av_block:  {use: findings.av_block, inputs: windows}
  wide_qrs:  {use: findings.wide_qrs, inputs: windows}
  long_qtc:  {use: findings.long_qtc, inputs: windows}
  rate:      {use: findings.rate, inputs: windows}
  atypical:  {use: findings.atypical_beats, inputs: windows}
  st:        {use: findings.st_elevation, inputs: windows}
  pause:     {use: findings.pause, inputs: parameters}
  conducted: {use: findings.outside_rhythms, inputs: {findings: av_block, rhythm: rhythm}}
  merged:    {use: findings.merge, inputs: [conducted, wide_qrs, long_qtc, rate, atypical, st, pause]}
  alerts:    {use: alerts.merge, inputs: {findings: merged}}
