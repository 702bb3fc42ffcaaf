version: 1
description: One clean ECG, its beats and HRV from the non-contact sensors of a chair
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
    with: {detector: detect, window_s: null}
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
    with: {span_ms: 3, window_s: null}
  judge:
    use: sensors.judge
    inputs: {signal: cancel, windows: reference.windows}
    with: {detector: detect}

  variability: {use: hrv.standard, inputs: {beats: judge.beats, quality: judge.windows}}

  cleaned: {use: sink.signal, inputs: cancel}
  beats:   {use: sink.table, inputs: judge.beats}
  windows: {use: sink.table, inputs: judge.windows}
  hrv:     {use: sink.table, inputs: variability.hrv}
  report:
    use: sink.report
    inputs:
      signal: cancel
      beats: judge.beats
      quality: judge.windows
      intervals: variability.intervals
      hrv: variability.hrv
      spectra: variability.spectra
