"""Age and sex from the fields that formats have for them. A doubtful value gives none."""

import re
from collections.abc import Sequence
from datetime import datetime

from flowecg import Subject

from .dates import from_fields

_SEXES = dict.fromkeys(("f", "female"), Subject(sex="female")) | dict.fromkeys(
    ("m", "male"), Subject(sex="male")
)
_PER_YEAR = {"y": 1, "m": 12, "w": 52.18, "d": 365.25, "h": 8766}
_AGE = re.compile(r"(\d{1,4}(?:\.\d{1,9})?) ?(y|m(?!in)|w|d|h)[a-z]*")
_OLDEST_YEARS = 120  # Databases write 300 or 999 for an age that they withhold.


def subject_of(
    sex: str, age: str = "", born: Sequence[str | int] = (), recorded: datetime | None = None
) -> Subject:
    """`age` has a unit, as in `067Y` or `3 months`. `born` is the year, month and day.

    The age is cut to whole years, so that no birth date can be worked out from a result.
    """
    years = None
    if stated := _AGE.fullmatch(age.strip().casefold()):
        years = int(float(stated[1]) / _PER_YEAR[stated[2]])
    elif recorded and (birth := from_fields(*born, 0, 0, 0)) and birth.date() < recorded.date():
        is_before_birthday = (recorded.month, recorded.day) < (birth.month, birth.day)
        years = recorded.year - birth.year - is_before_birthday
    of_age = Subject(years if years is not None and years <= _OLDEST_YEARS else None)
    return of_age.completed_by(_SEXES.get(sex.strip().casefold(), Subject()))


def compact_date(text: str) -> tuple[str, str, str]:
    """The year, month and day of `19530508`, as HL7 and DICOM write it."""
    return text[:4], text[4:6], text[6:8]
