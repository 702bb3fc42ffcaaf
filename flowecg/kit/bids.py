"""The events file of the Brain Imaging Data Structure (BIDS)."""

from pathlib import Path

from flowecg.kit.csv_rows import read_csv_rows
from flowecg.kit.formats import Annotation

_NAME_COLUMNS = ("trial_type", "trial type", "value", "event_type", "name")
_MISSING = ("", "n/a", "nan")


def read_bids_events(path: Path, zero_s: float = 0.0) -> list[Annotation]:
    """The rows of an `_events.tsv` that have an onset. Onset 0 lies `zero_s` after sample 0."""
    events = []
    for row in read_csv_rows(path, ("onset", "duration")):
        if row["onset"].casefold() not in _MISSING:
            names = (row[column] for column in _NAME_COLUMNS)
            name = next((each for each in names if each.casefold() not in _MISSING), "event")
            start_s = round(row.number("onset") + zero_s, 9)
            length_s = 0.0 if row["duration"].casefold() in _MISSING else row.number("duration")
            events.append(
                Annotation(name, start_s, round(start_s + length_s, 9) if length_s > 0 else None)
            )
    return events
