"""The node `waves.flow`."""

import numpy as np

from flowecg import GLOBAL_CHANNEL, Beats, InputError, Join, Node, NodeSettings, Signal
from flowecg_morphology.waves.delineator import AFTER_S, BEFORE_S, Delineator
from flowecg_morphology.waves.grid import POINT_COUNT
from flowecg_morphology.waves.leads import global_marks
from flowecg_morphology.waves.table import Waves, neighbours_of, waves_table


class FlowWaves(Node, name="waves.flow"):
    """The default delineator: P, QRS and T of each beat and lead, by a small trained network."""

    class Settings(NodeSettings):
        global_marks: bool = False
        """Add a row per beat, with channel `global`, of onsets and ends across all leads."""

    lookahead_s = AFTER_S
    gather_s = 4.0

    def start(self, signal: Signal, beats: Beats) -> None:
        self._delineator = Delineator(signal.fs, len(signal.channels))
        self._join: Join[Beats] = Join(signal.fs, BEFORE_S, AFTER_S, neighbours=True, padded=False)
        self._channels = signal.channels
        if self.settings.global_marks:
            if GLOBAL_CHANNEL in signal.channels:
                raise InputError(
                    f"a channel is named {GLOBAL_CHANNEL!r}, as the added rows are. Rename it."
                )
            self._channels += (GLOBAL_CHANNEL,)
        self._no_rows = waves_table(beats, self._channels, np.empty((0, POINT_COUNT)))

    def process(self, signal: Signal, beats: Beats) -> Waves:
        ready = self._join.push(signal, beats)
        if not len(ready.events):
            return self._no_rows.take(slice(0), until=ready.events.until)
        marks = self._delineator.push(ready.signal.data, ready.offsets, neighbours_of(ready))
        if self.settings.global_marks:
            marks = np.concatenate([marks, global_marks(marks, signal.fs)[:, None]], axis=1)
        return waves_table(ready.events, self._channels, marks)
