"""Where the beats can be trusted. docs/methods/flow.md describes the method."""
