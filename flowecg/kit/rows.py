"""Keeps streams of rows in step."""

import math
from typing import Generic, TypeVar

import numpy as np

from flowecg.kit.payloads import Column, Events, Indices, Payload

Rows = TypeVar("Rows", bound=Events)


def known_until(*chunks: Payload) -> float:
    """The sample before which all these streams are complete; inf once they have all ended."""
    return min((math.inf if chunk.last else chunk.until for chunk in chunks), default=math.inf)


class RowQueue(Generic[Rows]):
    """Rows that wait for other streams to catch up."""

    def __init__(self, first: Rows) -> None:
        self._rows = first

    def push(self, chunk: Rows, before: float) -> Rows:
        """Add a chunk, and take the rows that lie before `before`."""
        rows = type(chunk).concat([self._rows, chunk])
        count = int(rows.positions.searchsorted(before))
        self._rows = rows.take(slice(count, None)) if count else rows
        return rows.take(slice(count), until=int(max(min(rows.until, before), 0)))


def picked(values: Column, rows: Indices) -> Column:
    """These rows of a column. The row -1 is a new one, with NaN, zero or empty text."""
    blank = np.zeros((1, *values.shape[1:]), values.dtype)
    if values.dtype.kind == "f":
        blank[:] = np.nan
    return np.asarray(np.concatenate([values, blank])[rows])
