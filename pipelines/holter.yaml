version: 1
description: A long record in full, with labelled beats, rhythm, waves, parameters, findings and HRV
nodes:
  ecg:         {use: source.file}
  leads:       {use: filter.every_lead, inputs: ecg}  # For the rhythm; the rest reads `ecg`.
  detect:      {use: qrs.flow, inputs: leads}
  read:        {use: quality.readable, inputs: leads}
  ventricular: {use: rhythm.ventricular_fibrillation, inputs: leads}
  assess:
    use: quality.windows
    inputs: {signal: ecg, beats: detect, unusable: ventricular.windows}
  rhythm:
    use: rhythm.standard
    inputs:
      signal: leads
      beats: detect
      quality: assess
      readable: read
      ventricular: ventricular.windows
    with:  # All thresholds stand in `flag`.
      pause_ms: {same_as: flag.pause_ms}
      bradycardia_bpm: {same_as: flag.bradycardia_bpm}
      tachycardia_bpm: {same_as: flag.tachycardia_bpm}
      rate.window_s: {same_as: flag.window_s}
      rate.max_episode_s: {same_as: flag.max_episode_s}
  delineate: {use: waves.flow, inputs: {signal: ecg, beats: detect}}
  clean:     {use: filter.bandpass, inputs: ecg, with: {low_hz: 0.5, high_hz: 40}}
  ensemble:
    use: ensemble.standard
    inputs: {signal: clean, beats: detect, waves: delineate, quality: assess}
    with: {interval_s: 30}
  flag:
    use: ensemble.findings
    inputs:
      parameters: ensemble.parameters
      beats: rhythm.first_labels
      rhythm: rhythm.findings
    with:
      av_block_pr_ms: 200
      wide_qrs_ms: 120
      long_qtc_ms: 480
      bradycardia_bpm: 50
      tachycardia_bpm: 100
      pause_ms: 2000
      st_elevation_mv: 0.1
      st_elevation_v2_v3_mv: 0.2
      min_atypical_beats: null  # The labels say which beats are ectopic.
      # These parts are left out, since `rhythm` also judges the beats that have no parameters.
      pause: null
      rate: null
  all_findings: {use: findings.merge, inputs: [ventricular.findings, rhythm.findings, flag]}
  all_alerts:   {use: alerts.merge, inputs: {findings: all_findings}}
  extreme:  # For a prompt alert only. The findings are `bradycardia` and `tachycardia`.
    use: rhythm.extreme_rate
    inputs: {beats: detect, signal: leads, quality: read, fibrillation: ventricular.windows}
    joins: all_alerts
  variability:
    use: hrv.standard
    inputs: {beats: rhythm.beats, quality: assess, signal: ecg, fibrillation: rhythm.fibrillation}

  quality:    {use: sink.table, inputs: assess}
  readable:   {use: sink.table, inputs: read}
  beats:      {use: sink.table, inputs: rhythm.beats}
  families:   {use: sink.table, inputs: rhythm.families}
  waves:      {use: sink.table, inputs: delineate}
  parameters: {use: sink.table, inputs: ensemble.parameters}
  findings:   {use: sink.table, inputs: all_findings}
  alerts:     {use: sink.table, inputs: all_alerts}
  hrv:        {use: sink.table, inputs: variability.hrv}
  summary:    {use: sink.table, inputs: variability.summary}
  spectra:    {use: sink.table, inputs: variability.spectra}
  changes:    {use: sink.table, inputs: variability.changes}
  breathing:  {use: sink.table, inputs: variability.breathing}
  early_labels: {use: sink.table, inputs: rhythm.early_labels}
  report:
    use: sink.report
    inputs:
      signal: ecg
      leads: leads
      beats: rhythm.beats
      waves: delineate
      quality: assess
      readable: read
      templates: ensemble.templates
      families: rhythm.families
      findings: all_findings
      fibrillation: rhythm.fibrillation
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
      breathing: variability.breathing

tests:
  - name: sinus rhythm has no findings
    simulator: {duration_s: 60}
    summary: {heart_rate_bpm: [68, 72], rmssd_ms: [20, 35], findings: 0}
  - name: a long PR, and a pause that is given once
    simulator: {duration_s: 60, pr_ms: 280, episodes: [{kind: pause, start_s: 35, duration_s: 2.6}]}
    findings: {first_degree_av_block: [1, 2], pause: 1}
  - name: the threshold in `flag` holds for pauses
    simulator: {duration_s: 60, episodes: [{kind: pause, start_s: 35, duration_s: 2.6}]}
    set: {flag.pause_ms: 3000}
    findings: {pause: 0}
