"""The status line of a live run."""

import sys
import time
from collections import deque

import numpy as np

from flowecg.cli import terminal
from flowecg.kit.context import Journal
from flowecg.kit.findings import Alerts
from flowecg.kit.payloads import Beats
from flowecg.kit.quality import as_quality
from flowecg.runtime.watcher import Update

_RECENT_BEATS = 8
_STALE_S = 6.0
_TERMINAL_PERIOD_S = 0.25
_LOG_PERIOD_S = 10.0


class StatusLine:
    """Time, rate, quality and alerts: rewritten in place on a terminal, else now and then."""

    def __init__(self, journal: Journal) -> None:
        self._input = journal.input
        self._intervals_ms: deque[float] = deque(maxlen=_RECENT_BEATS)
        self._newest_beat = 0
        self._since_beat_s = 0.0
        self._quality: tuple[bool, str] | None = None
        self._open_findings: dict[str, None] = {}
        self._due = 0.0

    def update(self, update: Update) -> None:
        tables = update.tables
        if update.beats is not None:
            self._note_beats(update.beats)
        windows = as_quality(tables.get("quality", tables.get("windows")))
        if windows and "reason" in windows:
            self._quality = bool(windows["usable"][-1]), windows["reason"][-1]
        for alerts in tables.values():
            if isinstance(alerts, Alerts) and len(alerts):
                self._note_alerts(alerts)
        if time.monotonic() >= self._due:
            self._show()

    def text(self) -> str:
        usable, reason = self._quality or (True, "")
        has_rate = usable and self._intervals_ms and self._since_beat_s < _STALE_S
        rate = f"{60_000 / np.median(self._intervals_ms):.0f}" if has_rate else "--"
        quality = "--" if self._quality is None else "usable" if usable else f"unusable ({reason})"
        alerts = f"  alerts: {', '.join(self._open_findings)}" if self._open_findings else ""
        elapsed = _minutes(self._input["samples"] / self._input["fs"])
        return f"{elapsed}  heart rate {rate} bpm  quality {quality}{alerts}"

    def _note_alerts(self, alerts: Alerts) -> None:
        for sample, finding, state, evidence in zip(
            *(alerts[n] for n in Alerts.required), strict=True
        ):
            terminal.say(f"{_minutes(sample / alerts.fs)}  {finding} {state}: {evidence}")
            if state == "opened":
                self._open_findings[finding] = None
            else:
                self._open_findings.pop(finding, None)

    def _note_beats(self, beats: Beats) -> None:
        if len(beats):
            self._intervals_ms.extend(beats["rr_ms"][np.isfinite(beats["rr_ms"])][-_RECENT_BEATS:])
            self._newest_beat = int(beats["sample"][-1])
        self._since_beat_s = (beats.until - self._newest_beat) / beats.fs

    def _show(self) -> None:
        on_terminal = sys.stderr.isatty()
        self._due = time.monotonic() + (_TERMINAL_PERIOD_S if on_terminal else _LOG_PERIOD_S)
        if on_terminal:
            terminal.overwrite(self.text())
        else:
            terminal.say(self.text())


def _minutes(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"
