"""The status line of a live run."""

import sys
import time

from flowecg.cli import terminal
from flowecg.kit.context import Context
from flowecg.runtime.live_state import LiveState, Row
from flowecg.runtime.watcher import Update

_TERMINAL_PERIOD_S = 0.25
_LOG_PERIOD_S = 10.0


class StatusLine:
    """Time, rate, quality, labels and alerts: rewritten on a terminal, else now and then."""

    def __init__(self, context: Context) -> None:
        self._input = context.journal.input
        # The context learns the kinds when the run begins.
        self._state = LiveState(lambda finding: context.kind_of(finding))
        self._due = 0.0

    def update(self, update: Update) -> None:
        alerts = self._state.add(update).alerts
        events = [(row["finding"], row["start"], row["sample"]) for row in alerts]
        for index, row in enumerate(alerts):
            # An event that was over when it became known takes one line.
            if events[index] not in events[:index]:
                terminal.say(_alert_line(row))
        if time.monotonic() >= self._due:
            self._show()

    def text(self) -> str:
        rate_bpm, window = self._state.rate_bpm, self._state.quality
        rate = "--" if rate_bpm is None else f"{rate_bpm:.0f}"
        quality = "--" if window is None else "usable" if window["usable"] else "unusable"
        if window and not window["usable"] and window["reason"]:
            quality += f" ({window['reason']})"
        titles = ", ".join(row["title"] for row in self._state.open_alerts)
        elapsed = _minutes(self._input["samples"] / self._input["fs"])
        parts = {"heart rate": f"{rate} bpm", "quality": quality}
        parts |= {"beats": self._state.labels, "alerts:": titles}
        return "  ".join([elapsed, *(f"{name} {text}" for name, text in parts.items() if text)])

    def _show(self) -> None:
        on_terminal = sys.stderr.isatty()
        self._due = time.monotonic() + (_TERMINAL_PERIOD_S if on_terminal else _LOG_PERIOD_S)
        if on_terminal:
            terminal.overwrite(self.text())
        else:
            terminal.say(self.text())


def _alert_line(row: Row) -> str:
    began, raised = _minutes(row["start_s"]), _minutes(row["time_s"])
    return f"{began}  {row['title']} {row['state']}: {row['evidence']}; alert at {raised}"


def _minutes(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"
