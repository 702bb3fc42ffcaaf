"""Beats as a WFDB annotation file. wfdb's own writer cannot append, so this one streams."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from pydantic import Field

from flowecg import Beats, NodeRef, NodeSettings, Sink

# In the MIT format, a word holds a type in its high 6 bits and a time step in its low 10.
_STEP_BITS = 10
_NOTE, _SKIP, _AUX = (code << _STEP_BITS for code in (22, 59, 63))
_TYPE_OF_LABEL = {"": 1, "N": 1, "V": 5, "F": 6, "S": 9, "P": 12}
_UNCLASSIFIABLE = 13
END_OF_FILE = bytes(2)


class AnnotationSink(Sink, name="sink.annotations"):
    """Writes beats to `<id>.qrs` as WFDB annotations, with the sampling rate.

    The labels N, S, V, F and Q keep their letters, and P is WFDB's `/`. A beat without a label is
    written as N, as WFDB's own detectors do.
    """

    class Settings(NodeSettings):
        extension: str = Field(default="qrs", pattern=r"^[A-Za-z][A-Za-z0-9]{0,15}$")
        """The annotator's name, which is the file's extension."""

    _file: BinaryIO | None = None

    @classmethod
    def reader_of(cls, path: Path) -> NodeRef | None:
        return NodeRef(use="source.beats")

    def start(self, beats: Beats) -> None:
        self._previous = 0
        self._file = self.path(f".{self.settings.extension}").open("wb")
        self._file.write(encoded_rate(beats.fs))

    def process(self, beats: Beats) -> None:
        assert self._file is not None
        if len(beats):
            self._file.write(encoded_beats(beats, self._previous))
            self._previous = int(beats["sample"][-1])
        if self.context.live:
            self._file.flush()

    def close(self) -> None:
        if self._file:
            with self._file:
                self._file.write(END_OF_FILE)


def encoded_rate(fs: float) -> bytes:
    note = f"## time resolution: {fs:.12g}".encode()
    return np.array([_NOTE, _AUX | len(note)], "<u2").tobytes() + note + bytes(len(note) % 2)


def encoded_beats(beats: Beats, previous_sample: int) -> bytes:
    """A word for each beat, preceded by three that carry its step if that is long."""
    steps = np.diff(beats["sample"], prepend=previous_sample)
    labels = beats["label"] if "label" in beats else np.full(len(beats), "")
    is_long = steps >> _STEP_BITS > 0
    types = np.select(
        [labels == label for label in _TYPE_OF_LABEL],
        list(_TYPE_OF_LABEL.values()),
        _UNCLASSIFIABLE,
    )
    beat = types << _STEP_BITS | np.where(is_long, 0, steps)
    words = np.column_stack([np.full(len(steps), _SKIP), steps >> 16, steps & 0xFFFF, beat])
    needed = is_long[:, None] | (np.arange(4) == 3)
    return bytes(words[needed].astype("<u2").tobytes())
