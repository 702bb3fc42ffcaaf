"""The node that sums up a resting ECG."""

import math

import numpy as np

from flowecg import GLOBAL_CHANNEL, Node, Samples, Table, frontal_axis, nan_medians, standard_lead
from flowecg_morphology.ensemble.measure import INTERVALS, MEASURED, unit_of, with_derived
from flowecg_morphology.ensemble.tables import AXES, Measurements

_MOST_BEATS = 256
_AXIS_SOURCES = ("p_amplitude_{}", "qrs_area_{}_ms", "t_amplitude_{}")


class _MeasuredBeats(Table):
    column_names = ("channel", "usable", "atypical", "rr_ms", *INTERVALS)


class _Channel:
    """An even sample of one channel's typical beats, and the mean of all its intervals."""

    def __init__(self) -> None:
        self.beats = 0
        self._kept = np.empty((0, len(MEASURED)))
        self._stride = 1
        self._rr_total_ms, self._rr_count = 0.0, 0

    def add(self, typical: Samples, rr_ms: Samples) -> None:
        self._kept = np.vstack([self._kept, typical[-self.beats % self._stride :: self._stride]])
        self.beats += len(typical)
        while len(self._kept) > _MOST_BEATS:
            self._kept, self._stride = self._kept[::2].copy(), 2 * self._stride
        self._rr_total_ms += float(np.nansum(rr_ms))
        self._rr_count += int(np.isfinite(rr_ms).sum())

    def values(self) -> Samples:
        # A wave that only a few beats seem to have, such as P in fibrillation, is absent.
        return nan_medians(self._kept, fewest=math.ceil(len(self._kept) / 2))

    def rr_ms(self) -> float:
        return self._rr_total_ms / self._rr_count if self._rr_count else math.nan


class RestingMeasurements(Node, name="ensemble.measurements"):
    """A row per channel and one named `global`: the median parameters of the typical beats."""

    lookahead_s = math.inf

    def start(self, parameters: _MeasuredBeats) -> None:
        self._unit = unit_of(parameters.columns)
        self._names = [name.format(self._unit) for name in MEASURED]
        parameters.require(*self._names)
        self._channels: dict[str, _Channel] = {}
        self._no_rows = self._table(parameters).empty()

    def process(self, parameters: _MeasuredBeats) -> Measurements:
        if len(parameters):
            values = np.column_stack([parameters[name] for name in self._names])
            typical = parameters["usable"] & ~parameters["atypical"]
            for name in dict.fromkeys(parameters["channel"].tolist()):
                own = parameters["channel"] == name
                channel = self._channels.setdefault(name, _Channel())
                channel.add(values[own & typical], parameters["rr_ms"][own])
        if not parameters.last:
            return self._no_rows
        if not any(channel.beats for channel in self._channels.values()):
            self.warn("no beat is usable, so every measurement is empty. Check the signal.")
        return self._table(parameters)

    def _table(self, parameters: _MeasuredBeats) -> Measurements:
        leads = {name: each for name, each in self._channels.items() if name != GLOBAL_CHANNEL}
        overall = self._channels.get(GLOBAL_CHANNEL, _Channel())
        channels = [*leads.values(), overall]
        values = np.array([each.values() for each in channels])
        rr_ms = np.array([each.rr_ms() for each in channels])
        beats = np.array([each.beats for each in channels])
        if GLOBAL_CHANNEL not in self._channels:
            intervals = values[:-1, : len(INTERVALS)]
            values[-1, : len(INTERVALS)] = nan_medians(intervals, fewest=math.ceil(len(leads) / 2))
            rr_ms[-1], beats[-1] = nan_medians(rr_ms[:-1]), beats.max()
        measured = dict(zip(MEASURED, values.T, strict=True))
        columns = {
            "channel": np.array([*leads, GLOBAL_CHANNEL], dtype=str),
            "beats": beats,
            **with_derived(measured, rr_ms, self._unit),
        }
        standard = [standard_lead(name) for name in leads]
        for axis, source in zip(AXES, _AXIS_SOURCES, strict=True):
            by_lead = dict(zip(standard, measured[source], strict=False))
            columns[axis] = np.full(len(channels), np.nan)
            columns[axis][-1] = frontal_axis(*(by_lead.get(each, np.nan) for each in ("I", "aVF")))
        return Measurements(columns, fs=parameters.fs, until=parameters.until)
