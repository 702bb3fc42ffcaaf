"""A sink for signals: WFDB, EDF+ and CSV."""
