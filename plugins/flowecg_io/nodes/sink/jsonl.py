"""The node `sink.jsonl`."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import Events
from flowecg_io.sinks.text import TextSink


class JsonLinesSink(TextSink, name="sink.jsonl"):
    """Writes any rows to `<id>.jsonl`, an object a line. A missing value is null.

    On standard output, where several tables may meet, each line also has the key `table`.
    """

    suffix = ".jsonl"

    def write_rows(self, rows: Events) -> None:
        label = {} if self.writes_files else {"table": self.id}
        columns = [_json_values(rows[name], name in rows.marks) for name in rows]
        self._out.writelines(
            json.dumps(label | dict(zip(rows, values, strict=True))) + "\n"
            for values in zip(*columns, strict=True)
        )


def _json_values(values: NDArray[Any], is_mark: bool) -> list[Any]:
    if values.dtype.kind == "f":
        known = np.isfinite(values)
        numbers = np.where(known, values, 0).astype(np.int64) if is_mark else values
        values = numbers.astype(object)
        values[~known] = None
    return list(values.tolist())
