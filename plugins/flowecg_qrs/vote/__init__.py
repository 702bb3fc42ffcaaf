"""Fuses the beats of several detectors or leads by a vote."""
