version: 1
description: R peaks by qrs.acme
nodes:
  ecg:    {use: source.file}
  detect: {use: qrs.acme, inputs: ecg}
  beats:  {use: sink.table, inputs: detect}
