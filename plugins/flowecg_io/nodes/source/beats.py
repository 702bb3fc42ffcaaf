"""The node `source.beats`."""

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from flowecg import BeatLog, Beats, InputError, Node, Signal
from flowecg_io.files.beat_input import MS_AXIS_HZ, BeatSettings, load_series
from flowecg_io.nodes.source.rr import IntervalSource

if TYPE_CHECKING:  # The readers are imported on use, so that other commands start sooner.
    from flowecg_io.files.beats.series import BeatSeries


def _from_time_zero(series: "BeatSeries", node: Node) -> "BeatSeries":
    if early := int((series.times_ms < 0).sum()):
        node.warn(f"{early} beat(s) lie before the start, and are left out.")
        series = series.take(slice(early, None))
        return replace(series, rr_ms=np.where(np.arange(len(series.rr_ms)), series.rr_ms, np.nan))
    return series


class BeatsBesideSignal(Node, name="source.beats"):
    """What `source.beats` is where it has an input: a detector that looks its beats up."""

    class Settings(BeatSettings):
        pass

    def start(self, signal: Signal) -> None:
        fs = self.settings.fs or self.context.input_fs or signal.fs
        if not (self.settings.path or self.context.input):
            raise InputError(f"there is no file of beats. Add --set {self.id}.path=FILE.")
        settings = self.settings.model_copy(update={"fs": fs})
        series = load_series(self, settings, is_signal=not settings.path, prefers_positions=True)
        self.record(**series.facts())
        series = _from_time_zero(self._on_signal_time(series), self)
        self._series = series.take(np.diff(series.samples(signal.fs), prepend=-1) > 0)
        self._samples = self._series.samples(signal.fs)
        self._given = 0
        self._log = BeatLog(signal.fs)

    def process(self, signal: Signal) -> Beats:
        self._log.observe(signal)
        reached = int(np.searchsorted(self._samples, signal.end))
        beats = self._log.emit(self._samples[self._given : reached], signal.end)
        self._given = reached
        if signal.last and (late := len(self._samples) - reached):
            self.warn(
                f"{late} of the {len(self._samples)} beats lie after the signal's end, and are "
                "left out. Check that they belong to it, and their `unit`."
            )
        listed = self._series.take(np.searchsorted(self._samples, beats["sample"]))
        columns = {"rr_ms": np.where(np.isnan(beats["rr_ms"]), np.nan, listed.rr_ms)}
        labels = {} if listed.labels is None else {"label": listed.labels}
        return beats.with_columns({**columns, **labels})

    def _on_signal_time(self, series: "BeatSeries") -> "BeatSeries":
        if series.origin == "first beat":
            raise InputError(
                "the file holds RR intervals, which do not say where in the signal the first "
                "beat lies. Give beat times or sample numbers, or use the pipeline `rr`."
            )
        if series.origin != "clock":
            return series
        first, start = series.start_time, self.context.start_time
        if not (first and start) or (first.tzinfo is None) != (start.tzinfo is None):
            raise InputError(
                "the beats have clock times, so the signal needs a start time, with a UTC offset "
                "if and only if they have one. Add --set ecg.start_time=."
            )
        return series.counted_from((start - first).total_seconds() * 1000)


class BeatSource(IntervalSource, name="source.beats"):
    """Reads beats and their labels from WFDB annotations, or a list of times or sample numbers.

    Given a signal as its input, it takes a detector's place: it reads `path`, or else the
    annotations beside the run's input, and gives those beats at the signal's rate. On its own, it
    counts samples at `fs`, else at the file's rate, else at 1000 Hz.
    """

    with_inputs: ClassVar[type[Node] | None] = BeatsBesideSignal

    def _series(self) -> "BeatSeries":
        return _from_time_zero(load_series(self, self.settings, prefers_positions=True), self)

    def _fs(self, series: "BeatSeries") -> float:
        return self.settings.fs or series.fs or MS_AXIS_HZ
