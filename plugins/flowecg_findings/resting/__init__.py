"""The median beat of a resting ECG, and what its rules share."""
