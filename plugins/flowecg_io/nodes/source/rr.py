"""The node `source.rr`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from flowecg import Beats, InputError, ReadOptions, Samples, Source
from flowecg_io.files.beat_input import MS_AXIS_HZ, BeatSettings, load_series
from flowecg_io.files.markers import marker_facts

if TYPE_CHECKING:  # The readers are imported on use, so that other commands start sooner.
    from flowecg_io.files.beats.series import BeatSeries

_BEATS_PER_CHUNK = 4096
_LATEST_FIRST_BEAT_MS = 3_600_000.0


class IntervalSource(Source, name="source.rr"):
    """Reads RR intervals, beat times or WFDB annotations, as beats on a 1000 Hz time axis."""

    takes_input = True

    class Settings(BeatSettings):
        pass

    _reached_ms: float | None = None

    def read(self) -> Iterator[Beats]:
        series = self._series()
        self.record(**series.facts())
        self.set_start_time(series.start_time)
        if self.context.main_source in (None, self.id):
            self.context.annotations = series.annotations
        for start in range(0, len(series.rr_ms), _BEATS_PER_CHUNK):
            yield self._chunk(series.take(slice(start, start + _BEATS_PER_CHUNK)), self._fs(series))

    def describe(self) -> Mapping[str, Any]:
        series = self._series()
        start = {"start_time": series.start_time.isoformat()} if series.start_time else {}
        return series.facts() | start | marker_facts(series.annotations)

    def from_array(self, data: Samples, names: Sequence[str] | None) -> Beats:
        from flowecg_io.files.beats.arrays import ArrayBeats

        if data.shape[1] != 1:
            raise InputError(f"give the intervals as one column, not {data.shape[1]}.")
        if not hasattr(self, "_pushed"):
            self._pushed = ArrayBeats(ReadOptions(self.warn, dict(self.settings)))
        series = self._pushed.next(data[:, 0])
        return self._chunk(series, self._fs(series))

    def _series(self) -> "BeatSeries":
        series = load_series(self, self.settings)
        if not 0 <= series.times_ms[0] <= _LATEST_FIRST_BEAT_MS:  # Such as a device's uptime.
            return series.counted_from(float(series.times_ms[0]))
        return series

    def _fs(self, series: "BeatSeries") -> float:
        return MS_AXIS_HZ

    def _chunk(self, series: "BeatSeries", fs: float) -> Beats:
        if len(series.times_ms):
            self._reached_ms = float(series.times_ms[-1])
        until = 0 if self._reached_ms is None else int(self._reached_ms * (fs / 1000) + 0.5) + 1
        return series.payload(fs, until)
