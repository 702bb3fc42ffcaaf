"""Fits the networks of `qrs.flow`."""
