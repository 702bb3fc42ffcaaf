"""The node that writes a signal."""

from pathlib import Path
from typing import Literal

import numpy as np

from flowecg import NodeRef, NodeSettings, Signal, Sink
from flowecg_io.files.formats.wfdb.exact import Note
from flowecg_io.signal_sink.csv_writer import CsvWriter
from flowecg_io.signal_sink.growing import GrowingRecord
from flowecg_io.signal_sink.spool import BLOCK_VALUES, Spool
from flowecg_io.signal_sink.wfdb_writer import record_name, write_wfdb

_COARSEST_MV = 0.005


class SignalSink(Sink, name="sink.signal"):
    """Writes a signal as WFDB (`<id>.hea` and `.dat`), EDF+ (`<id>.edf`) or CSV (`<id>.csv`).

    Nothing is clipped: WFDB and EDF are scaled to the range of the whole signal, so they are
    written when the run ends, also if it fails. Until then, a live run keeps `<id>.hea` as a WFDB
    record that can be opened at any moment, also after a kill or a full disk. A gap is WFDB's
    invalid value, or an empty cell. EDF has no such value, so there it is a straight line under the
    annotation `gap`, and the last data record is filled up with the last value under the annotation
    `padding`. WFDB and EDF get the start time, without its UTC offset.
    """

    class Settings(NodeSettings):
        format: Literal["wfdb", "edf", "csv"] = "wfdb"
        """The kind of file. EDF has only 16 bits for the range of each channel."""

    _writer: CsvWriter | Spool | GrowingRecord | None = None

    @classmethod
    def reader_of(cls, path: Path) -> NodeRef | None:
        reader = NodeRef.model_validate({"use": "source.file", "with": {"channel": "all"}})
        return reader if path.suffix in (".hea", ".edf", ".csv") else None

    def start(self, signal: Signal) -> None:
        if self.settings.format == "csv":
            self._writer = CsvWriter(self.path(".csv"), signal)
        elif self.context.live:
            note = Note(signal.channels, signal.unit, self.context.start_time)
            self._writer = GrowingRecord(self._header, signal, note, ".part")
        else:
            self._writer = Spool(self.path(".f64"), signal)

    def process(self, signal: Signal) -> None:
        assert self._writer is not None
        rows = max(BLOCK_VALUES // len(signal.channels), 1)
        for first in range(0, len(signal), rows):
            block = signal.data[first : first + rows]
            self._writer.write(np.where(np.isfinite(block), block, np.nan))
        if self.context.live and isinstance(self._writer, CsvWriter):
            self._writer.flush()
        if signal.last:
            self.close()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()
        if isinstance(writer, Spool | GrowingRecord):
            self._convert(writer)

    @property
    def _header(self) -> Path:
        return self.path(".hea").with_stem(record_name(self.id))

    def _convert(self, spool: Spool | GrowingRecord) -> None:
        from flowecg_io.signal_sink.edf_writer import write_edf  # On use, for a faster start.

        suffix, write = (
            (".edf", write_edf) if self.settings.format == "edf" else (".hea", write_wfdb)
        )
        labels, steps = write(self.path(suffix), spool, self.context.start_time)
        if write is write_edf:
            self._header.unlink(missing_ok=True)
        spool.delete()
        self.record(resolution=steps.tolist())
        if tuple(labels) != spool.channels:
            self.warn(f"to fit the header, the channels are named {', '.join(labels)}.")
        if spool.unit == "mV" and steps.max() > _COARSEST_MV:
            self.warn(
                f"the signal's range is so wide that it is stored in steps of {steps.max():.2g} "
                "mV. Remove its offset or outliers first, or use format: csv."
            )
