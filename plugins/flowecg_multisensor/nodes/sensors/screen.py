"""Which sensors are fit to be chosen in each window."""

import itertools
import math

from pydantic import Field

from flowecg import Feedback, Node, NodeSettings, Signal, Spans, Windower
from flowecg_multisensor.pairs import pair_name
from flowecg_multisensor.schedule import (
    LONGEST_WINDOW_S,
    SHORTEST_WINDOW_S,
    Row,
    ScheduledWindow,
    require_same_rate,
)
from flowecg_multisensor.variances import passing, sound_sensors
from flowecg_multisensor.writers import RowWriter

_COLUMNS = {"channel": str, "left": str, "right": str, "variance": float}
_NO_PAIR = {"channel": "", "left": "", "right": "", "variance": math.nan}


class Screen(Node, name="sensors.screen"):
    """Drops sensors that have gaps, noise of their own or too much variance, window by window.

    It gives a row for each pair of sensors that is left, or one with no names if a side has
    none. The nodes after it follow its windows.
    """

    class Settings(NodeSettings):
        window_s: float = Field(5.0, ge=SHORTEST_WINDOW_S, le=LONGEST_WINDOW_S)
        """Time for which one choice of sensors holds."""
        above_hz: float = Field(5.0, gt=0, le=100)
        """The variance is measured above this frequency."""
        variance_factor: float = Field(5.0, gt=1)
        """The limit, as a multiple of the larger variance of the last good window's sensors."""
        own_noise_factor: float | None = Field(5.0, gt=1)
        """The limit on the variance that a sensor shares with no neighbour, as a multiple of
        its side's median. The patent has none (null)."""
        keep: int = Field(1, ge=0)
        """This many of a side's quietest sensors pass in any case. The patent has 0."""
        allow_gaps: bool = True
        """If all sensors of a side have gaps, those with the fewest stay. The patent drops them."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s

    def start(self, left: Signal, right: Signal, good: Feedback) -> None:
        require_same_rate(left, right)
        self._windows = Windower(left.fs, self.settings.window_s)
        self._rows = RowWriter(_COLUMNS, left.fs)

    def process(self, left: Signal, right: Signal, good: Feedback) -> Spans:
        self._windows.add(left, right)
        while self._windows.ready and (state := good.take()) is not None:
            window = self._windows.take()
            for row in self._pairs(window.chunks, state.get("variance", math.nan)):
                self._rows.add(ScheduledWindow(window.start, window.end), row)
        return self._rows.flush(self._windows.until)

    def _pairs(self, sides: tuple[Signal, ...], good_variance: float) -> list[Row]:
        settings = self.settings
        left, right = (
            sound_sensors(side, settings.above_hz, settings.own_noise_factor, settings.allow_gaps)
            for side in sides
        )
        if not (left and right):
            return [_NO_PAIR]
        if math.isnan(good_variance):
            # Until a window has been good, the quietest sensor of each side stands in.
            good_variance = max(min(left.values()), min(right.values()))
        threshold = settings.variance_factor * good_variance
        passed = (passing(side, threshold, settings.keep) for side in (left, right))
        return [
            {"channel": pair_name(a, b), "left": a, "right": b, "variance": max(left[a], right[b])}
            for a, b in itertools.product(*passed)
        ] or [_NO_PAIR]
