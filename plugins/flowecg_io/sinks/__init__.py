"""Sinks for rows: CSV, JSON Lines, Parquet and WFDB annotations."""
