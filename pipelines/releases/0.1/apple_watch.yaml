version: 1
description: The 30 seconds of lead I that an Apple Watch exports, in full
extends: holter
nodes:
  ensemble: {with: {interval_s: 10}}
  # One lead between wrist and finger says nothing reliable about the ST segment.
  flag: {with: {st_elevation_mv: null}}
