"""State that a kernel can change in place, with fields that a type checker can see."""

import functools
from typing import TypeVar, cast

import numpy as np

from flowecg import Column

Fields = TypeVar("Fields")


def new_record(fields: type[Fields], **values: float) -> Fields:
    """A NumPy record with each int and float that the class `fields` annotates; 0 unless given."""
    return cast(Fields, _initial(cast(type, fields), **values).copy()[0])


@functools.cache
def _initial(fields: type, **values: float) -> Column:
    """All records of a class share this one's dtype, which numba then recognises quickly."""
    records = np.zeros(1, list(fields.__annotations__.items()))
    for name, value in values.items():
        records[name] = value
    return records
