"""Waves, ensemble averages and diagnostic parameters."""
