"""State that a kernel can change in place, with fields that a type checker can see."""

import functools
from typing import TypeVar, cast

import numpy as np

Fields = TypeVar("Fields")


def new_record(fields: type[Fields], **values: float) -> Fields:
    """A NumPy record with each int and float that the class `fields` annotates; 0 unless given."""
    record = np.zeros(1, _record_type(tuple(fields.__annotations__.items())))[0]
    for name, value in values.items():
        record[name] = value
    return cast(Fields, record)


@functools.cache
def _record_type(fields: tuple[tuple[str, type], ...]) -> np.dtype[np.void]:
    """One object for all records of a class, which numba then recognises quickly."""
    return np.dtype(list(fields))
