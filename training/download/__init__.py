"""Fills FLOWECG_DATA with the manifest's records, from each database's own home."""
