"""The node `sink.jsonl`."""

from flowecg import Events
from flowecg_io.sinks.json_rows import json_rows
from flowecg_io.sinks.text import TextSink


class JsonLinesSink(TextSink, name="sink.jsonl"):
    """Writes any rows to `<id>.jsonl`, an object a line. A missing value is null.

    On standard output, where several tables may meet, each line also has the key `table`.
    """

    suffix = ".jsonl"

    def write_rows(self, rows: Events) -> None:
        label = {} if self.writes_files else {"table": self.id}
        self._out.writelines(f"{each}\n" for each in json_rows(rows, label))
