"""Fits the logistic models of the resting 12-lead rules."""
