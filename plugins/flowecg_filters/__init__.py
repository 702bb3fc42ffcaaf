"""Filters, baseline removal and ECG backgrounds. None of them delays the signal."""
