"""Leaving rows of one finding out of a merge."""

from typing import TypeVar

import numpy as np

from flowecg import Events

Rows = TypeVar("Rows", bound=Events)


def without_finding(rows: Rows, omitted: list[list[str]], index: int) -> Rows:
    names = omitted[index] if index < len(omitted) else []
    return rows.take(~np.isin(rows["finding"], names)) if names and len(rows) else rows
