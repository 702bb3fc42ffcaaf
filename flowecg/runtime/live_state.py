"""The heart rate, quality and open alerts of a live run, for the terminal and the monitor."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flowecg.kit.findings import Alerts, FindingKind, certainties_of
from flowecg.kit.payloads import Beats, Events
from flowecg.kit.quality import as_quality
from flowecg.runtime.watcher import Update

Row = dict[str, Any]
_RATE_BEATS, _FEWEST_RATE_BEATS = 8, 2
_STALE_S = 6.0


class News(NamedTuple):
    windows: list[Row]
    """Verdicts on quality: `start`, `end`, `usable` and `reason`."""
    alerts: list[Row]
    """The rows of `Alerts`, with `time_s` and a `title`, which says if it is only possible."""


class LiveState:
    def __init__(self, kind_of: Callable[[str], FindingKind]) -> None:
        self.has_alerts = False
        """Whether the pipeline gives alerts at all."""
        self._kind_of = kind_of
        self._intervals_ms: deque[float] = deque(maxlen=_RATE_BEATS)
        self._newest_beat = 0
        self._since_beat_s = 0.0
        self._gives_quality: dict[str, bool] = {}
        self._newest_windows: dict[str, Row] = {}
        self._open: dict[str, tuple[FindingKind, Row]] = {}

    def add(self, update: Update) -> News:
        if update.beats is not None:
            self._add_beats(update.beats)
        news = News([], [])
        for sink_id, table in update.tables.items():
            if isinstance(table, Alerts):
                self.has_alerts = True
                rows = zip(rows_of(table), certainties_of(table), strict=True) if len(table) else ()
                news.alerts.extend(self._add_alert(*each, table.fs) for each in rows)
            elif len(table) and self._gives_quality.get(sink_id, True):
                verdicts = as_quality(table)
                self._gives_quality[sink_id] = verdicts is not None
                if verdicts is not None:
                    news.windows.extend({"reason": ""} | row for row in rows_of(verdicts))
                    self._newest_windows[sink_id] = news.windows[-1]
        return news

    @property
    def quality(self) -> Row | None:
        """The newest verdict. Of several tables, one that says unusable counts."""
        return min(self._newest_windows.values(), key=lambda row: row["usable"], default=None)

    @property
    def open_alerts(self) -> list[Row]:
        """The most urgent first."""
        return [row for _, row in sorted(self._open.values(), key=lambda each: each[0].rank)]

    @property
    def rate_bpm(self) -> float | None:
        """None in unusable signal, long after the last beat, and while an alert hides it."""
        if (
            (self.quality and not self.quality["usable"])
            or any(kind.hides_rate for kind, _ in self._open.values())
            or len(self._intervals_ms) < _FEWEST_RATE_BEATS
            or self._since_beat_s >= _STALE_S
        ):
            return None
        return 60_000 / float(np.median(self._intervals_ms))

    def _add_beats(self, beats: Beats) -> None:
        if len(beats):
            self._intervals_ms.extend(beats["rr_ms"][np.isfinite(beats["rr_ms"])][-_RATE_BEATS:])
            self._newest_beat = int(beats["sample"][-1])
        self._since_beat_s = (beats.until - self._newest_beat) / beats.fs

    def _add_alert(self, row: Row, certainty: str, fs: float) -> Row:
        kind = self._kind_of(row["finding"])
        title = f"possible {kind.title}" if certainty == "possible" else kind.title
        row |= {"time_s": row["sample"] / fs, "title": title}
        if row["state"] == "opened":
            self._open[row["finding"]] = kind, row
        else:
            self._open.pop(row["finding"], None)
        return row


def rows_of(events: Events) -> list[Row]:
    cells = zip(*(events[name].tolist() for name in events), strict=True)
    return [dict(zip(events, row, strict=True)) for row in cells]
