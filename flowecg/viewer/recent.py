"""The last minute of a run in progress, as the live monitor shows it."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowecg.kit.findings import Alerts
from flowecg.kit.payloads import Beats, Events, Payload, Signal
from flowecg.kit.quality import as_quality
from flowecg.runtime.watcher import Update
from flowecg.viewer.leads.traces import Values, extents, thinned
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.spans import groups_by_name, spans_for_page

KEPT_S = 90
_RATE_BEATS, _FEWEST_RATE_BEATS = 8, 2
_STALE_S = 6.0
_TREND_POINTS, _TREND_STEP_S = 150, 2.0
_TREND_REACH = 5
_MOST_ALERTS = 100
_SENSOR_ROLES = {"left_reference": "reference", "right_reference": "reference"} | {
    "left": "used",
    "right": "used",
}


class _Ring:
    """The newest samples of a signal. What the watcher dropped is a gap."""

    def __init__(self, first: Signal) -> None:
        self.fs, self.channels, self.unit = first.fs, first.channels, first.unit
        self.end = 0
        self._rows = np.full((round(KEPT_S * first.fs), len(first.channels)), np.nan, np.float32)

    def append(self, chunk: Signal) -> None:
        size = len(self._rows)
        self._rows[np.arange(max(self.end, chunk.start - size), chunk.start) % size] = np.nan
        newest = chunk.between(chunk.end - size, chunk.end)
        self._rows[np.arange(newest.start, newest.end) % size] = newest.data
        self.end = chunk.end

    def since(self, start: int) -> tuple[int, Values]:
        start = min(max(start, self.end - len(self._rows), 0), self.end)
        return start, self._rows.take(np.arange(start, self.end), axis=0, mode="wrap")


class Recent:
    """Takes a run's updates. Its memory does not grow with the run."""

    def __init__(self) -> None:
        self._rings: dict[str, _Ring] = {}
        """By the id of a sink that saves a signal; the source's has an empty one."""
        self._beats: dict[int, tuple[str, float]] = {}
        """The label and the interval, by sample."""
        self._beats_until = 0
        self._fs = 1.0
        self._windows: deque[dict[str, Any]] = deque()
        self._alerts: deque[dict[str, Any]] | None = None
        self._open_alerts: dict[str, dict[str, Any]] = {}
        self._trend: dict[int, float | None] = {}

    def add(self, update: Update) -> None:
        signals = {sink: each for sink, each in update.tables.items() if isinstance(each, Signal)}
        for sink, chunk in (signals | {"": update.signal} if update.signal else signals).items():
            if sink not in self._rings:
                self._rings[sink] = _Ring(chunk)
            self._rings[sink].append(chunk)
        # The same beats come up to three times: detected, labelled, and final.
        for beats in (update.beats, update.labelled, update.tables.get("beats")):
            if isinstance(beats, Beats):
                self._add_beats(beats)
        self._add_quality(update.tables)
        for alerts in update.tables.values():
            if isinstance(alerts, Alerts):
                self._add_alerts(alerts)
        step = int(self._beats_until / self._fs / _TREND_STEP_S)
        if step not in self._trend:
            # The chair's beats come several steps at a time.
            steps = range(max(max(self._trend, default=-1) + 1, step - _TREND_REACH), step + 1)
            self._trend |= dict.fromkeys(steps, self._rate_bpm())
            self._forget(step)

    def for_page(
        self, info: Mapping[str, Any], leads: Sequence[int], seconds: int, columns: int
    ) -> dict[str, Any]:
        """The newest `seconds` of these leads, or of the analysed one, and the figures beside."""
        fs = info.get("input", {}).get("fs") or 1.0
        every = self._leads(seconds)
        shown = [each for each in leads if each < len(every)] or self._analysed(every, info)
        rings = [every[each][0] for each in shown]
        until = min((round(ring.end * fs / ring.fs) for ring in rings), default=self._beats_until)
        start, traces = until - seconds * fs, []
        for lead in shown:
            ring, channel, _ = every[lead]
            step = max(round(seconds * ring.fs / columns), 1)
            first, rows = ring.since(int(start * ring.fs / fs) // step * step)
            traces.append(
                thinned(rows[:, channel, None], first, 1, step).for_page(lead, fs / ring.fs)
            )
        labels, rr_ms = zip(*self._beats.values(), strict=True) if self._beats else ((), ())
        beats = BeatList.of(list(self._beats), labels=labels, rr_ms=rr_ms)
        newest = max(self._trend, default=0)
        return {
            "leads": [described for _, _, described in every],
            "shown": shown,
            "until": until,
            "traces": traces,
            "beats": beats.row_for_page(start, until + 1, columns),
            "spans": self._unusable(start, until + 1, columns),
            "rate_bpm": self._rate_bpm(),
            "trend_bpm": [self._trend.get(newest - age) for age in range(_TREND_POINTS)][::-1],
            "quality": self._windows[-1] if self._windows else None,
            "alerts": None if self._alerts is None else list(self._alerts),
            "open_alerts": list(self._open_alerts.values()),
            "sensors": self._sensors(info),
        }

    def _leads(self, seconds: int) -> list[tuple[_Ring, int, dict[str, Any]]]:
        leads = []
        for sink, ring in self._rings.items():
            reach = extents(ring.since(round(ring.end - seconds * ring.fs))[1], ring.fs)
            for channel, name in enumerate(ring.channels):
                lead = {"name": f"{sink} {name}".strip(), "unit": ring.unit, "analysed": False}
                leads.append(
                    (ring, channel, lead | {"above": reach[0, channel], "below": reach[1, channel]})
                )
        return leads

    @staticmethod
    def _analysed(
        leads: Sequence[tuple[_Ring, int, dict[str, Any]]], info: Mapping[str, Any]
    ) -> list[int]:
        chosen = info.get("choices", {}).get("detect", {}).get("channel")
        names = [lead["name"] for _, _, lead in leads]
        return [names.index(chosen)] if chosen in names else [0][: len(names)]

    def _add_beats(self, beats: Beats) -> None:
        self._fs, self._beats_until = beats.fs, max(self._beats_until, beats.until)
        beats = beats.between(self._beats_until - KEPT_S * beats.fs, np.inf)
        for row in _rows(beats):
            self._beats[row["sample"]] = row.get("label", ""), row["rr_ms"]

    def _add_quality(self, tables: Mapping[str, Payload]) -> None:
        for table in tables.values():
            if (verdicts := as_quality(table)) is not None:
                self._windows.extend({"reason": ""} | row for row in _rows(verdicts))
                return

    def _add_alerts(self, alerts: Alerts) -> None:
        if self._alerts is None:
            self._alerts = deque(maxlen=_MOST_ALERTS)
        for row in _rows(alerts):
            self._alerts.append(row)
            if row["state"] == "opened":
                self._open_alerts[row["finding"]] = row
            else:
                self._open_alerts.pop(row["finding"], None)

    def _forget(self, step: int) -> None:
        oldest = self._beats_until - KEPT_S * self._fs
        self._beats = {sample: beat for sample, beat in self._beats.items() if sample >= oldest}
        self._trend = {at: rate for at, rate in self._trend.items() if at > step - _TREND_POINTS}
        while len(self._windows) > 1 and self._windows[0]["end"] < oldest:
            self._windows.popleft()

    def _rate_bpm(self) -> float | None:
        """As in the status line: none in unusable signal, or long after the last beat."""
        samples = sorted(self._beats)[-_RATE_BEATS:]
        intervals = [rr_ms for sample in samples if np.isfinite(rr_ms := self._beats[sample][1])]
        unusable = self._windows and not self._windows[-1]["usable"]
        unusable = unusable or "ventricular_fibrillation" in self._open_alerts
        if unusable or len(intervals) < _FEWEST_RATE_BEATS:
            return None
        is_stale = self._beats_until - samples[-1] >= _STALE_S * self._fs
        return None if is_stale else 60_000 / float(np.median(intervals))

    def _unusable(self, start: float, end: float, columns: int) -> list[dict[str, Any]]:
        bad = [window for window in self._windows if not window["usable"]]
        spans = (np.array([window[name] for window in bad]) for name in ("reason", "start", "end"))
        return spans_for_page(groups_by_name("unusable", *spans), start, end, columns)

    def _sensors(self, info: Mapping[str, Any]) -> list[dict[str, str]]:
        """The chair's sensors, side by side, with their part in the newest window."""
        nodes = info.get("pipeline", {}).get("nodes", {}).values()
        sides: Mapping[str, Any] = next(
            (node["with"] for node in nodes if node["use"] == "sensors.pair"), {}
        )
        window = self._windows[-1] if self._windows else {}
        roles = {window.get(column): role for column, role in _SENSOR_ROLES.items()}
        return [
            {"name": name, "side": side, "role": roles.get(name, "")}
            for side in ("left", "right")
            for name in sides.get(side) or ()
        ]


def _rows(events: Events) -> list[dict[str, Any]]:
    cells = zip(*(events[name].tolist() for name in events), strict=True)
    return [dict(zip(events, row, strict=True)) for row in cells]
