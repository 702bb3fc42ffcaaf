version: 1
description: Our variant of the non-contact chair, with one clean ECG, beats, HRV and findings
nodes:
  ecg:    {use: source.file, with: {channel: all}}
  detect: {use: qrs.flow}  # Not wired: select and judge both borrow it.

  blank:  {use: sensors.blank, inputs: ecg, with: {saturation_mv: 19.9}}
  # A band-pass in two steps, since its upper edge must be steep to stop 50 Hz.
  high:   {use: filter.highpass, inputs: blank, with: {cutoff_hz: 0.5}}
  low:    {use: filter.lowpass, inputs: high, with: {cutoff_hz: 40, transition_hz: 18}}
  pair:
    use: sensors.pair
    inputs: low
    with: {left: [L1, L2, L3, L4], right: [R1, R2, R3, R4]}

  # The loop: each `good` port gets the judge's values from the window before.
  screen:
    use: sensors.screen
    inputs: {left: pair.left, right: pair.right, good: judge.good}
    with: {window_s: 5}
  select:
    use: sensors.select
    inputs: {signal: pair.signal, candidates: screen, good: judge.good}
    with: {detector: detect, window_s: null}  # null: the windows that arrive.
  reference:
    use: sensors.reference
    inputs:
      left: pair.left
      right: pair.right
      windows: select.windows
      peaks: select.peaks
      good: judge.good
  cancel:
    use: sensors.cancel
    inputs:
      signal: select.signal
      reference: reference.signal
      windows: select.windows
      good: judge.good
    with: {span_ms: 20, adapt_s: 0.1, subtract_within: 1.1, window_s: null}
  judge:
    use: sensors.judge
    inputs: {signal: cancel, windows: reference.windows}
    with: {detector: detect}

  variability: {use: hrv.standard, inputs: {beats: judge.beats, quality: judge.windows}}

  rate:    {use: sensors.rate, inputs: judge.windows, with: {bradycardia_bpm: 50, tachycardia_bpm: 100}}
  pause:
    use: sensors.pause
    inputs: {beats: judge.beats, signal: cancel, windows: judge.windows}
    with: {pause_ms: 2000}
  contact: {use: sensors.contact, inputs: judge.windows}
  flag:    {use: findings.merge, inputs: [rate, pause, contact]}
  all_findings: {use: findings.merge, inputs: [flag]}
  alert:        {use: alerts.merge, inputs: {findings: all_findings}}

  cleaned:  {use: sink.signal, inputs: cancel}
  beats:    {use: sink.table, inputs: judge.beats}
  windows:  {use: sink.table, inputs: judge.windows}
  hrv:      {use: sink.table, inputs: variability.hrv}
  findings: {use: sink.table, inputs: all_findings}
  alerts:   {use: sink.table, inputs: alert}
  report:
    use: sink.report
    inputs:
      signal: cancel
      beats: judge.beats
      quality: judge.windows
      findings: all_findings
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
tests:
  - name: movement, lost contact and saturation of single sensors
    simulator: {leads: chair, duration_s: 60, fs: 250, heart_rate_bpm: 70}
    summary: {heart_rate_bpm: [68, 72], usable_share: [0.8, 1], findings: 0}
  - name: a slow rate with a pause
    simulator:
      leads: chair
      duration_s: 40
      fs: 250
      heart_rate_bpm: 44
      moving_share: 0
      episodes: [{kind: pause, start_s: 20, duration_s: 3}]
    findings: {bradycardia: 1, pause: 1, lost_contact: 0}
