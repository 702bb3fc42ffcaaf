"""The last minute of a run in progress, as the live monitor shows it."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from flowecg.kit.findings import FindingKind
from flowecg.kit.payloads import Beats, Signal
from flowecg.runtime.live_state import LiveState, Row, rows_of
from flowecg.runtime.watcher import Update
from flowecg.viewer.leads.traces import Values, extents, thinned
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.spans import groups_by_name, spans_for_page

KEPT_S = 90
_TREND_POINTS, _TREND_STEP_S = 150, 2.0
_TREND_REACH = 5
_MOST_EVENTS = 100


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

    def __init__(self, kind_of: Callable[[str], FindingKind]) -> None:
        self._state = LiveState(kind_of)
        self._rings: dict[str, _Ring] = {}
        """By the id of a sink that saves a signal; the source's has an empty one."""
        self._beats: dict[int, tuple[str, float]] = {}
        """The label and the interval, by sample."""
        self._beats_until = 0
        self._fs = 1.0
        self._unusable_windows: deque[Row] = deque()
        self._events: dict[tuple[int, str], Row] = {}
        """The newest alert of each event, by its onset and its finding."""
        self._trend: dict[int, float | None] = {}

    def add(self, update: Update) -> None:
        signals = {sink: each for sink, each in update.tables.items() if isinstance(each, Signal)}
        for sink, chunk in (signals | {"": update.signal} if update.signal else signals).items():
            if sink not in self._rings:
                self._rings[sink] = _Ring(chunk)
            self._rings[sink].append(chunk)
        # The same beats come several times: detected, labelled, relabelled and final.
        labelled = update.labelled, *update.relabelled, update.tables.get("beats")
        for beats in (update.beats, *labelled):
            if isinstance(beats, Beats):
                self._add_beats(beats)
        news = self._state.add(update)
        self._unusable_windows.extend(row for row in news.windows if not row["usable"])
        self._events |= {(row["start"], row["finding"]): row for row in news.alerts}
        while len(self._events) > _MOST_EVENTS:
            del self._events[next(iter(self._events))]
        step = int(self._beats_until / self._fs / _TREND_STEP_S)
        if step not in self._trend:
            # A detector that works in windows gives several steps at a time.
            steps = range(max(max(self._trend, default=-1) + 1, step - _TREND_REACH), step + 1)
            self._trend |= dict.fromkeys(steps, self._state.rate_bpm)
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
        events = [self._events[key] for key in sorted(self._events)]
        return {
            "leads": [described for _, _, described in every],
            "shown": shown,
            "until": until,
            "traces": traces,
            "beats": beats.row_for_page(start, until + 1, columns),
            "spans": self._unusable(start, until + 1, columns),
            "rate_bpm": self._state.rate_bpm,
            "trend_bpm": [self._trend.get(newest - age) for age in range(_TREND_POINTS)][::-1],
            "quality": self._state.quality,
            "alerts": events if self._state.has_alerts else None,
            "open_alerts": self._state.open_alerts,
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
        oldest = self._beats_until - KEPT_S * beats.fs
        for row in rows_of(beats.between(oldest, np.inf)) if len(beats) else ():
            self._beats[row["sample"]] = row.get("label", ""), row["rr_ms"]

    def _forget(self, step: int) -> None:
        oldest = self._beats_until - KEPT_S * self._fs
        self._beats = {sample: beat for sample, beat in self._beats.items() if sample >= oldest}
        self._trend = {at: rate for at, rate in self._trend.items() if at > step - _TREND_POINTS}
        while self._unusable_windows and self._unusable_windows[0]["end"] < oldest:
            self._unusable_windows.popleft()

    def _unusable(self, start: float, end: float, columns: int) -> list[dict[str, Any]]:
        bad = self._unusable_windows
        spans = (np.array([window[name] for window in bad]) for name in ("reason", "start", "end"))
        return spans_for_page(groups_by_name("unusable", *spans), start, end, columns)
