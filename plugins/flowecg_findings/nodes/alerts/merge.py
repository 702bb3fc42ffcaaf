"""The node `alerts.merge`."""

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from flowecg import Alerts, Episodes, Node
from flowecg_findings.merging import MergeSettings, NamedSpans, per_input

Arrival = Callable[[float], float]
_JUST_AFTER_S = 1e-6
_IDENTITY = ("sample", "finding", "state", "start", "evidence", "certainty")


class _Held(NamedTuple):
    raised: int
    rule: int
    alert: tuple[Any, ...]


class MergeAlerts(Node, name="alerts.merge"):
    """The alerts of any number of rules as one table, in the order in which they are raised.

    Given `findings`, it takes the alerts of every rule behind them. The order is the same on a
    file and on a live stream. So that a slow rule holds up no fast one, each alert is raised when
    it would be known live, by the look-aheads of the nodes before it. `start` is not moved.
    """

    collects_alerts = True

    class Settings(MergeSettings):
        delays_s: list[NonNegativeFloat | None] = per_input(None)
        """Not needed any more. For each of `alerts`, how much later its alerts are raised."""
        periods_s: list[NonNegativeFloat] = per_input(0)
        """Not needed any more. For each of `alerts`, the windows that its delay counts from."""

    @property
    def gather_s(self) -> float | None:
        # Fixed delays leave no time for it.
        return 0.0 if any(each is not None for each in self.settings.delays_s) else None

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        lags_s = _lags_s(self._arrivals)
        return until_s - (max(lags_s) - min(lags_s))

    def start(
        self, alerts: list[Alerts] | None = None, findings: list[NamedSpans] | None = None
    ) -> None:
        self._fs = (alerts or findings or [])[0].fs
        self._nothing = Episodes(self._fs).emit(0, False).alerts
        count = len(alerts or ())
        self._raised = [self._timing(index, count) for index in range(count)]
        self._held: list[_Held] = []

    def process(
        self, alerts: list[Alerts] | None = None, findings: list[NamedSpans] | None = None
    ) -> Alerts:
        if not alerts:  # None of the rules gives any.
            return self._nothing.take(slice(0), until=max(each.until for each in findings or ()))
        for index, chunk in enumerate(alerts):
            if len(chunk):
                self._hold(self.settings.kept(chunk, index), index)
        reached = max(each.until for each in alerts)
        timed = zip(self._raised, alerts, strict=True)
        known = min(math.inf if each.last else raised(each.until) for raised, each in timed)
        until = int(min(known, reached))
        if not (due := self._release(known if known == math.inf else until)):
            return self._nothing.take(slice(0), until=until)
        columns = dict(zip(_IDENTITY, zip(*(each.alert for each in due), strict=True), strict=True))
        # No alert is raised after the stream's end.
        sample = np.minimum([each.raised for each in due], reached)
        given = {**columns, "sample": sample, "time_s": sample / self._fs}
        return Alerts({name: given[name] for name in self._nothing}, fs=self._fs, until=until)

    @functools.cached_property
    def _arrivals(self) -> Sequence[Arrival]:
        assert self.context.arrivals is not None
        return self.context.arrivals(self.id, "alerts")

    def _timing(self, index: int, count: int) -> Callable[[int], int]:
        """At which sample an alert that one input has at a sample is raised here."""
        delays_s, periods_s, fs = self.settings.delays_s, self.settings.periods_s, self._fs
        if len(delays_s) >= count and (delay_s := delays_s[index]) is not None:
            period = periods_s[index] * fs if index < len(periods_s) else 0
            return lambda sample: _window_end(sample, period) + round(delay_s * fs)
        assert self.context.deliveries is not None
        arrival = self.context.deliveries(self.id, "alerts")[index]
        least_lag_s = min(_lags_s(self._arrivals))
        if math.isinf(arrival(_JUST_AFTER_S)):  # It waits for the whole record; nothing is live.
            return lambda sample: sample

        def raised(sample: int) -> int:
            late_s = arrival((sample + 0.5) / fs) - least_lag_s
            return max(sample, math.ceil(round(late_s * fs, 3)) - 1)

        return functools.lru_cache(maxsize=1)(raised)

    def _hold(self, chunk: Alerts, index: int) -> None:
        given = {
            "start": chunk["sample"],
            "certainty": np.full(len(chunk), "likely"),
            **chunk.columns,
        }
        alerts = zip(*(given[name].tolist() for name in _IDENTITY), strict=True)
        self._held += [_Held(self._raised[index](each[0]), index, each) for each in alerts]
        self._held.sort(key=lambda each: (each.raised, each.rule))

    def _release(self, before: float) -> list[_Held]:
        count = bisect.bisect_left(self._held, before, key=lambda each: each.raised)
        due, self._held = self._held[:count], self._held[count:]
        return due


def _lags_s(arrivals: Sequence[Arrival]) -> list[float]:
    """How long each live input takes to give its first sample."""
    lags_s = [arrival(_JUST_AFTER_S) - _JUST_AFTER_S for arrival in arrivals]
    return [each for each in lags_s if math.isfinite(each)] or [0.0]


def _window_end(sample: int, period: float) -> int:
    """The last sample of its window, rounded as `Windower` rounds."""
    windows = (sample + 0.5) // period + 1 if period else 0
    return max(math.floor(windows * period + 0.5) - 1, sample)
