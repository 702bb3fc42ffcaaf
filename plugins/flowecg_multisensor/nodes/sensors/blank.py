"""Saturation becomes a gap, before any filter can ring on it."""

import math

from pydantic import Field

from flowecg import HoldBack, Node, NodeSettings, Signal
from flowecg_multisensor.saturation import blanked


class Blank(Node, name="sensors.blank"):
    """Turns the stretches in which a sensor is saturated or stuck into gaps."""

    class Settings(NodeSettings):
        saturation_mv: float | None = Field(None, gt=0)
        """A value this far from zero is saturated. Set it just inside the sensor's range."""
        stuck_ms: float | None = Field(500.0, ge=50, le=10_000)
        """A value that does not change for this long is stuck, whatever its size and unit.
        The patent has no such test (null)."""
        guard_ms: float = Field(50.0, ge=0, le=2000)
        """Time blanked on either side as well, while the amplifier recovers."""

    @property
    def lookahead_s(self) -> float:
        return ((self.settings.stuck_ms or 0.0) + self.settings.guard_ms) / 1000

    def start(self, signal: Signal) -> None:
        self._limit = self.settings.saturation_mv or math.inf
        if self._limit < math.inf and signal.unit != "mV":
            self._limit = math.inf
            self.warn(
                f"saturation_mv is not applied, since the unit is {signal.unit}"
                f"{'; only stuck sensors are found' if self.settings.stuck_ms else ''}. "
                "Give the source's unit."
            )
        stuck_ms = self.settings.stuck_ms
        self._stuck = max(round(stuck_ms * signal.fs / 1000), 2) if stuck_ms else 0
        self._guard = round(self.settings.guard_ms * signal.fs / 1000)
        self._held = HoldBack(self._stuck + self._guard)

    def process(self, signal: Signal) -> Signal:
        around, start, end = self._held.push(signal)
        data = blanked(around.data, self._limit, self._stuck or len(around) + 1, self._guard)
        return around.with_data(data).between(start, end)
