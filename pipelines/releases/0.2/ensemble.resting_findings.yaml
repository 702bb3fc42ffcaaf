version: 1
description: All of `ensemble.findings`, with bundle branch block and axis deviation for 12 leads
extends: ensemble.findings
settings:
  right_bundle_qrs_ms: bundle.right_qrs_ms
  left_bundle_qrs_ms: bundle.left_qrs_ms
  left_axis_deg: axis.left_deg
  right_axis_deg: axis.right_deg
nodes:
  bundle: {use: findings.bundle_branch_block, inputs: windows, with: {max_episode_s: {same_as: st.max_episode_s}}}
  axis:   {use: findings.axis_deviation, inputs: windows, with: {max_episode_s: {same_as: st.max_episode_s}}}
  merged: {inputs: [conducted, wide_qrs, long_qtc, rate, atypical, st, pause, bundle, axis]}
  alerts: {inputs: [av_block, wide_qrs, long_qtc, rate, atypical, st, pause, bundle, axis]}
