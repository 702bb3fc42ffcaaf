"""Fits the noise network of `quality.readable`."""
