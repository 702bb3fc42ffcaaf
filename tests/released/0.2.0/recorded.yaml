version: 1
description: The pipeline that release 0.2.0 ran to write results/recorded, with its edits.csv
extends: holter
nodes:
  ecg:
    use: source.simulator
    with:
      duration_s: 80
      fs: 125
      pr_ms: 260
      start_time: "2025-01-15T08:55:00"
      episodes:
        - {kind: ventricular_run, start_s: 25, duration_s: 2.1}
        - {kind: pause, start_s: 45, duration_s: 3}
  report:  null
  spectra: null
