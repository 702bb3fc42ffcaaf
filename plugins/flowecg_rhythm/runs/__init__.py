"""Runs of ectopic beats."""
