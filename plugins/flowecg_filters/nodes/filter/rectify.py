"""The node `filter.rectify`."""

import numpy as np
from pydantic import NonNegativeFloat

from flowecg import Node, NodeSettings, Signal


class Rectify(Node, name="filter.rectify"):
    """Absolute value, with a dead zone around zero."""

    class Settings(NodeSettings):
        dead_zone_mv: NonNegativeFloat = 0.0
        """Smaller values become zero."""

    def start(self, signal: Signal) -> None:
        if self.settings.dead_zone_mv and signal.unit != "mV":
            self.warn(
                f"dead_zone_mv is applied to a signal whose unit is {signal.unit}, not mV. "
                "Set the source's unit."
            )

    def process(self, signal: Signal) -> Signal:
        size = np.abs(signal.data)
        return signal.with_data(np.where(size < self.settings.dead_zone_mv, 0.0, size))
