"""The node `alerts.merge`."""

import math

import numpy as np
from pydantic import Field, NonNegativeFloat

from flowecg import (
    Alerts,
    Column,
    Episodes,
    Node,
    NodeSettings,
    PipelineError,
    RowQueue,
    known_until,
)
from flowecg_findings.omitting import without_finding


class MergeAlerts(Node, name="alerts.merge"):
    """The alerts of any number of rules as one table, in the order in which they are raised.

    That order is the same on a file and on a live stream, so an alert waits until every input has
    reached it. `delays_s` and `periods_s` keep a slow rule from holding up the fast ones.
    """

    class Settings(NodeSettings):
        delays_s: list[NonNegativeFloat] = Field([])
        """For each input, about how far it lags the signal. Its alerts are raised so much later."""
        periods_s: list[NonNegativeFloat] = Field([])
        """For each input, the length of the windows that it comes in, or 0. Its alerts are moved to
        the end of their window, and its delay need only cover the lag from there."""
        omit: list[list[str]] = Field([])
        """For each input, the findings to leave out, since another input gives them."""

    def start(self, alerts: list[Alerts]) -> None:
        delays_s, fs = self.settings.delays_s, alerts[0].fs
        # A list of the wrong length is an error only if it is short: inputs may have been removed.
        if 0 < len(delays_s) < len(alerts):
            raise PipelineError(f"delays_s has {len(delays_s)} values for {len(alerts)} inputs.")
        self._delays = [round(each * fs) for each in delays_s] or [0] * len(alerts)
        self._periods = [each * fs for each in self.settings.periods_s] + [0.0] * len(alerts)
        self._nothing = Episodes(alerts[0].fs).emit(0, False).alerts
        self._queues = [RowQueue(self._nothing) for _ in alerts]

    def process(self, alerts: list[Alerts]) -> Alerts:
        reached = max(each.until for each in alerts)
        known = min(
            float(self._raised(known_until(each), index)) for index, each in enumerate(alerts)
        )
        before = known if known == math.inf else min(known, reached)
        alerts = [
            without_finding(each, self.settings.omit, index) for index, each in enumerate(alerts)
        ]
        parts = [
            queue.push(self._delayed(alerts[index], index), before)
            for index, queue in enumerate(self._queues)
        ]
        rows, until = Alerts.concat(parts), int(min(before, reached))
        if not len(rows):
            return rows.take(slice(None), until=until)
        rows = rows.take(np.argsort(rows["sample"], kind="stable"), until=until)
        sample = np.minimum(rows["sample"], reached)  # No alert is raised after the stream's end.
        return rows.with_columns({"sample": sample, "time_s": sample / rows.fs})

    def _raised(self, samples: Column | float, index: int) -> Column:
        """When the alerts that one input has at these samples are raised here."""
        if period := self._periods[index]:
            # The last sample of each one's window, rounded as `Windower` rounds.
            windows = np.floor((samples + 0.5) / period) + 1
            samples = np.maximum(np.floor(windows * period + 0.5) - 1, samples)
        return np.asarray(samples + self._delays[index])

    def _delayed(self, chunk: Alerts, index: int) -> Alerts:
        if not len(chunk):
            return self._nothing
        given = {"start": chunk["sample"], "time_s": chunk["sample"] / chunk.fs, **chunk.columns}
        columns = {name: given[name] for name in self._nothing} | {
            "sample": self._raised(chunk["sample"], index).astype(np.int64)
        }
        return Alerts(columns, fs=chunk.fs, until=chunk.until)
