"""The node that reduces the parameters of each beat to those of each window."""

import math

import numpy as np
from pydantic import Field

from flowecg import Beats, Column, Node, NodeSettings, Samples, WindowBatch, Windower
from flowecg_findings.beats import BeatRows, MeasuredBeats, channels_of, unit_of
from flowecg_findings.windows import (
    MARKS,
    WindowFigures,
    are_conducted,
    lead_figures,
    no_windows,
    shared_figures,
    totals,
)

_AFTER_PACING_S = 60.0  # About as long as a template remembers a beat.


class WindowMedians(Node, name="ensemble.windows"):
    """The medians of the typical beats in each window, which the finding rules are tested on.

    With `beats` that have labels, a window is `paced` if most beats of its first half are P. It is
    not `conducted` if its typical beats there are P, V or F, or for a minute after pacing. The
    second half is left out so that the labels may lag without delaying an alert.
    """

    class Settings(NodeSettings):
        window_s: float = Field(10.0, ge=4, le=120)
        """Rules are tested on the medians of windows this long."""

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return until_s - (self.settings.window_s / 2 if port == "beats" else 0)

    def start(self, parameters: MeasuredBeats, beats: Beats | None = None) -> None:
        self._fs, self._unit = parameters.fs, unit_of(parameters)
        self._windower = Windower(parameters.fs, self.settings.window_s)
        self._half_window = int(self.settings.window_s * parameters.fs / 2)
        self._channels: list[str] = []
        self._first_beat = self._until = 0
        self._has_labels = beats is not None and "label" in beats
        self._labelled, self._labels = np.empty(0, np.int64), np.empty(0, str)
        self._clear_of_pacing = 0.0
        self._no_rows = no_windows(parameters.fs)

    def process(self, parameters: MeasuredBeats, beats: Beats | None = None) -> WindowFigures:
        if len(parameters) and not self._channels:
            self._channels, self._first_beat = channels_of(parameters), parameters["sample"][0]
        if beats is not None and self._has_labels:
            self._labelled = np.concatenate([self._labelled, beats["sample"]])
            self._labels = np.concatenate([self._labels, beats["label"]])
            if not beats.last and beats.until + self._half_window < parameters.until:
                parameters = parameters.take(slice(None), until=beats.until + self._half_window)
        self._windower.add(parameters)
        # The stream may end here, and its last window then ends at the sample before.
        self._until = max(self._until, parameters.until - (not parameters.last))
        if not self._windower.ready:
            return self._no_rows.take(slice(0), until=self._until)
        batch = self._windower.take_all()
        self._until = max(self._until, self._windower.until)
        if not self._channels:  # Before the first beat, they are not known.
            return self._no_rows.take(slice(0), until=self._until)
        table = self._table(batch)
        return (
            table if batch.ends[0] > self._first_beat else table.between(self._first_beat, math.inf)
        )

    def _table(self, batch: WindowBatch) -> WindowFigures:
        beats = BeatRows(batch.chunks[0], self._channels)
        edges = beats.samples.searchsorted(np.append(batch.starts, batch.ends[-1]))
        channels = np.array(self._channels, dtype=str)
        shared = shared_figures(beats, edges)
        shared |= {"sample": batch.ends - 1, **self._by_labels(beats, batch, shared["qrs_ms"])}
        columns = {name: values.repeat(len(channels)) for name, values in shared.items()}
        columns |= {
            name: values.ravel() for name, values in lead_figures(beats, edges, self._unit).items()
        }
        columns["channel"] = np.tile(channels, len(batch.starts))
        columns["unit"] = np.full(len(columns["channel"]), self._unit)
        ordered = {name: columns[name] for name in WindowFigures.column_names}
        return WindowFigures(ordered, fs=self._fs, until=self._until, marks=MARKS)

    def _by_labels(self, beats: BeatRows, batch: WindowBatch, qrs_ms: Samples) -> dict[str, Column]:
        if not self._has_labels:
            return {"paced": np.zeros(len(qrs_ms), bool), "conducted": np.ones(len(qrs_ms), bool)}
        halves = np.column_stack([batch.starts, batch.starts + self._half_window]).ravel()
        edges = self._labelled.searchsorted(halves)
        is_paced = 2 * totals(self._labels == "P", edges)[::2] > np.diff(edges)[::2]
        labels = np.append(self._labels, "")[self._labelled.searchsorted(beats.samples)]
        is_conducted = are_conducted(beats, labels, beats.samples.searchsorted(halves), qrs_ms)
        self._labelled, self._labels = self._labelled[edges[-1] :], self._labels[edges[-1] :]
        clear = np.where(is_paced, batch.ends + _AFTER_PACING_S * self._fs, self._clear_of_pacing)
        clear = np.maximum.accumulate(clear)
        self._clear_of_pacing = float(clear[-1])
        return {"paced": is_paced, "conducted": is_conducted & (batch.starts >= clear)}
