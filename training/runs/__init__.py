"""Fits the network that says whether a beat belongs to a run."""
