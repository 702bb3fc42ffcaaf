"""The ensemble average, and the parameters of each beat."""
