"""Fits the network of `quality.windows`."""
