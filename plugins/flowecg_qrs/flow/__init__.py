"""`qrs.flow`, the default R-peak detector. docs/methods/flow.md describes the method."""
