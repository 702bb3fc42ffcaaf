"""Rows as strict JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from flowecg import Column, Events


def json_rows(rows: Events, opening: Mapping[str, str]) -> list[str]:
    """An object for each row, after the keys of `opening`. A missing value is null."""
    columns = [_json_values(rows[name], name in rows.marks) for name in rows]
    return [
        json.dumps({**opening, **dict(zip(rows, values, strict=True))})
        for values in zip(*columns, strict=True)
    ]


def _json_values(values: Column, is_mark: bool) -> list[Any]:
    if values.dtype.kind == "f":
        known = np.isfinite(values)
        numbers = np.where(known, values, 0).astype(np.int64) if is_mark else values
        values = numbers.astype(object)
        values[~known] = None
    return list(values.tolist())
