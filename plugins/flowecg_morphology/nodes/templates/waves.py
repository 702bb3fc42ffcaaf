"""The node `templates.waves`."""

import functools

import numpy as np

from flowecg import Node, NodeRef, NodeSettings, Samples, Signal, Templates
from flowecg_morphology.waves.delineator import check_rate, delineate_shapes
from flowecg_morphology.waves.grid import POINT_COUNT, POINTS
from flowecg_morphology.waves.table import Waves
from flowecg_morphology.waves.templates import TemplateStream


class TemplateWaves(Node, name="templates.waves"):
    """Delineates templates. Marks lie around each row's `sample`, in input time.

    With the templates' `signal`, they keep its finer steps where it was resampled.
    """

    class Settings(NodeSettings):
        delineator: NodeRef | None = None
        """Any delineator, such as `waves.etri`. By default, the network of `waves.flow`."""

    def start(self, templates: Templates, signal: Signal | None = None) -> None:
        self._streams: dict[str, TemplateStream] = {}
        if self.settings.delineator is None:
            check_rate(templates.fs)
        self._no_rows = self._table(templates, np.empty((0, POINT_COUNT)))

    def process(self, templates: Templates, signal: Signal | None = None) -> Waves:
        if not len(templates):
            return self._no_rows.take(slice(0), until=templates.until)
        fs = float(templates["waveform_hz"][0]) if "waveform_hz" in templates else templates.fs
        return self._table(templates, np.rint(self._offsets(templates, fs) * (templates.fs / fs)))

    def close(self) -> None:
        for stream in self._streams.values():
            stream.close()

    def _offsets(self, templates: Templates, fs: float) -> Samples:
        waveforms, r_index, chosen = (
            templates["waveform"],
            templates["r_index"],
            self.settings.delineator,
        )
        if chosen is None:
            return np.asarray(delineate_shapes(waveforms, r_index, fs) - r_index[:, None])
        offsets = np.empty((len(templates), POINT_COUNT))
        for channel in np.unique(templates["channel"]).tolist():
            if channel not in self._streams:
                opener = functools.partial(chosen.open, self)
                self._streams[channel] = TemplateStream(opener, chosen.lookahead_s, fs, channel)
            rows = templates["channel"] == channel
            offsets[rows] = self._streams[channel].delineate(waveforms[rows], r_index[rows])
        return offsets

    @staticmethod
    def _table(templates: Templates, offsets: Samples) -> Waves:
        columns = {name: templates[name] for name in ("sample", "channel")}
        columns.update(zip(POINTS, offsets.T + templates["sample"], strict=True))
        return Waves(columns, fs=templates.fs, until=templates.until, marks=POINTS)
