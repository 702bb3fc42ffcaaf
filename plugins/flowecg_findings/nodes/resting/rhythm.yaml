version: 1
description: Labelled beats, and the probability of atrial fibrillation, for `resting.findings`
inputs: {signal: signal, beats: beats, quality: spans}
outputs: {beats: relabel, fibrillation: atrial.windows}
nodes:
  classify: {use: rhythm.labels, inputs: {signal: signal, beats: beats, quality: quality}}
  atrial:
    use: rhythm.atrial_fibrillation
    inputs: {beats: classify.beats, signal: signal, quality: quality}
  relabel:
    use: rhythm.relabel
    inputs: {beats: classify.beats, fibrillation: atrial.windows, given: beats}
