version: 1
description: >-
  R peaks and QRS intervals from the inflection background, as published in KR20180037525A;
  needs the whole record
extends: qrs.etri_bilateral_published
nodes:
  # Claims 8 and 9: B is straight lines through the points where the slope turns upward.
  background: {use: background.inflection, with: {longest_ms: 5000}}
  # These lines cut out P and T too, and a wide sum would raise them to the height of the QRS.
  expand:     {with: {window_ms: 25}}
