"""The sinks that the runtime records a live source with."""

import contextlib
import os
from dataclasses import replace
from io import FileIO
from pathlib import Path

import numpy as np

from flowecg import Beats, NodeRef, Signal, Sink
from flowecg_io.files.formats.wfdb.exact import EXACT_SUFFIX, EXACT_TYPE, Note
from flowecg_io.files.limits import MAX_HEADER_BYTES
from flowecg_io.nodes.sink.annotations import END_OF_FILE, encoded_beats, encoded_rate
from flowecg_io.signal_sink.growing import GrowingRecord, Syncer, append
from flowecg_io.signal_sink.wfdb_writer import record_line, replace_text


class _Recorder(Sink):
    suffix = ".hea"

    def note(self, note: Note) -> Note:
        context = self.context
        note = replace(note, start_time=context.start_time, events_zero_s=context.events_zero_s)
        note = replace(note, subject=context.subject)
        marked = replace(note, markers=context.annotations)
        if len(marked.line()) < MAX_HEADER_BYTES // 2:
            return marked
        self.warn("the input's markers are left out, since a WFDB header cannot hold so many.")
        return note


class SignalRecorder(_Recorder):
    @classmethod
    def reader_of(cls, path: Path) -> NodeRef:
        return NodeRef(use="source.file")

    def start(self, signal: Signal) -> None:
        note = self.note(Note(signal.channels, signal.unit))
        self._record = GrowingRecord(self.path(self.suffix), signal, note)

    def process(self, signal: Signal) -> None:
        self._record.write(signal.data)

    def close(self) -> None:
        self._record.close()


class BeatRecorder(_Recorder):
    """A record of annotations alone. Their exact times and intervals are rows of doubles."""

    @classmethod
    def reader_of(cls, path: Path) -> NodeRef:
        return NodeRef(use="source.beats")

    def start(self, beats: Beats) -> None:
        self._previous, self._sync = 0, Syncer()
        self._marks = FileIO(self.path(".qrs"), "w")
        self._exact = FileIO(self.path(EXACT_SUFFIX), "w")
        append(self._marks, encoded_rate(beats.fs) + END_OF_FILE)
        note = self.note(Note(has_labels="label" in beats))
        replace_text(self.path(self.suffix), [record_line(self.id, 0, beats.fs), note.line()])

    def process(self, beats: Beats) -> None:
        if not len(beats):
            return
        rows = np.column_stack([beats["time_s"], beats["rr_ms"]])
        append(self._exact, rows.astype(EXACT_TYPE).tobytes())
        end = self._marks.seek(-len(END_OF_FILE), os.SEEK_END)
        try:
            append(self._marks, encoded_beats(beats, self._previous) + END_OF_FILE)
        except OSError:
            with contextlib.suppress(OSError):  # Without its end mark, the file cannot be read.
                self._marks.truncate(end + len(END_OF_FILE))
                self._marks.seek(end)
                append(self._marks, END_OF_FILE)
            raise
        self._previous = int(beats["sample"][-1])
        self._sync(self._exact, self._marks)

    def close(self) -> None:
        self._marks.close()
        self._exact.close()
