version: 1
description: The ETRI detector and its eleven points
nodes:
  ecg:       {use: source.file}
  detect:    {use: qrs.etri_bilateral, inputs: ecg}
  delineate: {use: waves.etri, inputs: {signal: ecg, beats: detect}}
  beats:     {use: sink.table, inputs: detect}
  waves:     {use: sink.table, inputs: delineate}
