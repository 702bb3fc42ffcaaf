version: 1
description: The non-contact chair by the steps of KR101649445B1 alone, with the tables of chair
extends: chair
nodes:
  # [0052]-[0057]: the raw sensors are screened for saturation, and for their variance above 5 Hz.
  blank: {with: {stuck_ms: null, guard_ms: 0}}
  raw:
    use: sensors.pair
    inputs: blank
    with: {left: {same_as: pair.left}, right: {same_as: pair.right}}
  screen:
    inputs: {left: raw.left, right: raw.right, good: judge.good}
    with: {keep: 0, own_noise_factor: null, allow_gaps: false}
  # [0058]-[0076]: of the band-passed pairs, the one with the highest QI.
  select: {with: {spare_beats: 0, fade_ms: 0}}
  # [0081]-[0086]: on each side, the difference that correlates most with that channel.
  reference: {with: {regression: false, quiet_ratio: 0, protect: false, fade_ms: 0}}
  # [0089]-[0096]: NLMS, and LAD above ten times the good peak. The text leaves M, both steps and
  # epsilon open; epsilon is in mV².
  cancel:
    with:
      threshold_factor: 10
      above_hz: null
      training_passes: 0
      remove_offset: false
      subtract_within: null
      span_ms: 3
      nlms_step: 0.15
      epsilon: 5
  # [0100]-[0108]: the reliability check, and the values that it feeds back.
  judge: {with: {likeness: 0, relearn: false, spare_beats: 0, edge_ms: 0}}
tests:
  - name: a sitter who keeps still
    simulator: {leads: chair, duration_s: 40, fs: 250, heart_rate_bpm: 70, moving_share: 0}
    summary: {heart_rate_bpm: [68, 72], usable_share: [0.8, 1]}
