"""Delineators: the onset, peak and end of each beat's waves."""
