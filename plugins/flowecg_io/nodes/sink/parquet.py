"""Rows as a Parquet file."""

from typing import Any

import numpy as np

from flowecg import Events, Sink, import_extra

_GROUP_VALUES = 1 << 18
_MOST_CHUNKS = 256


class ParquetSink(Sink, name="sink.parquet"):
    """Writes any rows to `<id>.parquet`, with missing values as nulls. Needs the `parquet` extra.

    The file can be read once the run has ended; for a live stream, prefer `sink.table`.
    """

    _parquet: Any = None
    _writer: Any = None

    def start(self, rows: Events) -> None:
        self._held = [rows]
        self._arrow = import_extra("pyarrow", "parquet")
        self._parquet = import_extra("pyarrow.parquet", "parquet")

    def process(self, rows: Events) -> None:
        if len(rows):
            self._held.append(rows)
        if len(self._held) > _MOST_CHUNKS:
            self._held = [type(rows).concat(self._held)]
        if sum(map(len, self._held)) * len(rows.columns) >= _GROUP_VALUES:
            self._write_group()

    def close(self) -> None:
        try:
            if self._parquet is not None:
                self._write_group()
        finally:
            if self._writer is not None:
                self._writer.close()

    def _write_group(self) -> None:
        rows = type(self._held[0]).concat(self._held)
        self._held = [rows.empty()]
        table = self._table(rows)
        # Opened this late because an empty chunk need not have its columns' true types.
        if self._writer is None:
            self._writer = self._parquet.ParquetWriter(self.path(".parquet"), table.schema)
        if len(rows):
            self._writer.write_table(table.cast(self._writer.schema))

    def _table(self, rows: Events) -> Any:
        arrow, columns = self._arrow, {}
        for name, values in rows.columns.items():
            if values.ndim > 1:
                flat = arrow.array(values.ravel())
                columns[name] = arrow.FixedSizeListArray.from_arrays(flat, values.shape[1])
            elif values.dtype.kind in "OU":
                columns[name] = arrow.array(values.astype(np.object_), arrow.string())
            else:
                column = arrow.array(values, from_pandas=True)
                columns[name] = column.cast(arrow.int64()) if name in rows.marks else column
        return arrow.table(columns)
