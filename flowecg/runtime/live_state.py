"""The heart rate, labels, quality and alerts of a live run, for the terminal and the monitor."""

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
_SHOWN_LABELS = 8
_REMEMBERED_ALERTS = 1000


class News(NamedTuple):
    windows: list[Row]
    """Verdicts on quality: `start`, `end`, `usable` and `reason`."""
    alerts: list[Row]
    """The rows of `Alerts`, each once however many tables have it. They have `start`, `time_s`,
    `start_s`, and a `title`, which says if the finding is only possible."""


class LiveState:
    def __init__(self, kind_of: Callable[[str], FindingKind]) -> None:
        self.has_alerts = False
        """Whether the pipeline gives alerts at all."""
        self._kind_of = kind_of
        self._intervals_ms: deque[float] = deque(maxlen=_RATE_BEATS)
        self._newest_beat = 0
        self._fs, self._beats_until = 1.0, 0
        self._labels: deque[str] = deque(maxlen=_SHOWN_LABELS)
        self._newest_labelled = -1
        self._seen_alerts: dict[tuple[Any, ...], None] = {}
        self._gives_quality: dict[str, bool] = {}
        self._newest_windows: dict[str, Row] = {}
        self._open: dict[str, tuple[FindingKind, Row]] = {}

    def add(self, update: Update) -> News:
        if update.beats is not None:
            self._add_beats(update.beats)
        for beats in (update.labelled, *update.tables.values()):
            if isinstance(beats, Beats) and len(beats) and "label" in beats:
                self._add_labels(beats)
        news = News([], [])
        for sink_id, table in update.tables.items():
            if isinstance(table, Alerts):
                self.has_alerts = True
                rows = zip(rows_of(table), certainties_of(table), strict=True) if len(table) else ()
                new = (each for each in rows if self._is_new(each[0]))
                news.alerts.extend(self._add_alert(*each, table.fs) for each in new)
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
    def labels(self) -> str:
        """The first labels of the last few beats, unless those are long past."""
        return "" if self._is_stale(self._newest_labelled) else "".join(self._labels)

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
            or self._is_stale(self._newest_beat)
        ):
            return None
        return 60_000 / float(np.median(self._intervals_ms))

    def _add_beats(self, beats: Beats) -> None:
        if len(beats):
            self._intervals_ms.extend(beats["rr_ms"][np.isfinite(beats["rr_ms"])][-_RATE_BEATS:])
            self._newest_beat = int(beats["sample"][-1])
        self._fs, self._beats_until = beats.fs, beats.until

    def _add_labels(self, beats: Beats) -> None:
        self._labels.extend(beats["label"][beats["sample"] > self._newest_labelled].tolist())
        self._newest_labelled = max(self._newest_labelled, int(beats["sample"][-1]))

    def _is_stale(self, sample: int) -> bool:
        return self._beats_until - sample >= _STALE_S * self._fs

    def _is_new(self, alert: Row) -> bool:
        key = alert["finding"], alert.setdefault("start", alert["sample"]), alert["state"]
        if key in self._seen_alerts:
            return False
        self._seen_alerts[key] = None
        if len(self._seen_alerts) > _REMEMBERED_ALERTS:
            del self._seen_alerts[next(iter(self._seen_alerts))]
        return True

    def _add_alert(self, row: Row, certainty: str, fs: float) -> Row:
        kind = self._kind_of(row["finding"])
        title = f"possible {kind.title}" if certainty == "possible" else kind.title
        row |= {"time_s": row["sample"] / fs, "start_s": row["start"] / fs, "title": title}
        if row["state"] == "opened":
            self._open[row["finding"]] = kind, row
        else:
            self._open.pop(row["finding"], None)
        return row


def rows_of(events: Events) -> list[Row]:
    cells = zip(*(events[name].tolist() for name in events), strict=True)
    return [dict(zip(events, row, strict=True)) for row in cells]
