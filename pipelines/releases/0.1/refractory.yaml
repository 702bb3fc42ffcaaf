version: 1
description: R peaks by morphological baseline and adaptive refractory period
nodes:
  ecg:    {use: source.file}
  detect: {use: qrs.refractory, inputs: ecg, with: {candidate_fraction: 0.2}}
  beats:  {use: sink.table, inputs: detect}
