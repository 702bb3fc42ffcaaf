"""The node `sink.table`."""

import csv
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import Events, NodeError, spreadsheet_safe
from flowecg_io.sinks.text import TextSink

_FLOAT_FORMAT = "%.12g"


class TableSink(TextSink, name="sink.table"):
    """Writes any rows to `<id>.csv`. A missing value is an empty cell.

    A column of arrays becomes `name_0`, `name_1`, ... Text that a spreadsheet would run as a
    formula gets an apostrophe in front.
    """

    suffix = ".csv"

    def write_header(self, rows: Events) -> None:
        self._writer = csv.writer(self._out, lineterminator="\n")
        self._header = [name for name, _ in _flat_columns(rows)]
        self._writer.writerow(map(spreadsheet_safe, self._header))

    def write_rows(self, rows: Events) -> None:
        columns = dict(_flat_columns(rows))
        if columns.keys() != set(self._header):
            raise NodeError(
                f"its input changed its columns from {self._header!s:.80} to "
                f"{list(columns)!s:.80}. A node gives the same ones in every chunk, even if empty."
            )
        cells = [_csv_cells(columns[name]) for name in self._header]
        self._writer.writerows(zip(*cells, strict=True))


def _flat_columns(rows: Events) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, values in rows.columns.items():
        if values.ndim == 1:
            yield name, values
        else:
            yield from ((f"{name}_{index}", column) for index, column in enumerate(values.T))


def _csv_cells(values: NDArray[Any]) -> list[Any]:
    cells: NDArray[Any]
    if values.dtype.kind == "f":
        cells = np.array(list(map(_FLOAT_FORMAT.__mod__, (values + 0.0).tolist())), dtype=object)
        cells[np.isnan(values)] = ""
    elif values.dtype.kind == "b":
        cells = np.where(values, "true", "false")
    elif values.dtype.kind in "iu":
        cells = values
    else:
        return [spreadsheet_safe(each) if isinstance(each, str) else each for each in values]
    return list(cells.tolist())
