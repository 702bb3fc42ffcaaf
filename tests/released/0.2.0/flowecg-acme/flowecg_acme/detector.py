"""A small streaming R-peak detector, to be replaced by your own."""

import numpy as np
from flowecg import Detector, Indices, Samples, kernel
from pydantic import Field

SMOOTHING_S = 0.012
MEMORY_S = 4.0

# All that the loop carries from one chunk to the next.
STATE = np.dtype([(name, float) for name in ("seen", "smooth", "level", "best", "best_at")])


@kernel
def steepest_slopes(
    lead: Samples, states: np.ndarray, fs: float, fraction: float, refractory_s: float
) -> Indices:
    """Where the smoothed slope peaks above `fraction` of its recent maximum."""
    state = states[0]
    weight, decay = 1 - np.exp(-1 / (SMOOTHING_S * fs)), np.exp(-1 / (MEMORY_S * fs))
    found, count = np.empty(len(lead), np.int64), 0
    for value in lead:
        if state["best"] > 0 and state["seen"] - state["best_at"] > refractory_s * fs:
            found[count], state["best"] = state["best_at"], 0.0
            count += 1
        step = weight * (value - state["smooth"])
        if np.isnan(step):  # At the start, and in or just after a gap.
            state["smooth"] = value
        else:
            state["smooth"] += step
            state["level"] = max(state["level"] * decay, abs(step))
            if abs(step) > max(fraction * state["level"], state["best"]):
                state["best"], state["best_at"] = abs(step), state["seen"]
        state["seen"] += 1
    return found[:count]


class AcmeDetector(Detector, name="qrs.acme"):
    """Marks the steepest slope of each QRS complex."""

    class Settings(Detector.Settings):
        threshold_fraction: float = Field(default=0.4, gt=0, lt=1)
        """The share of the recent steepest slope that a beat must reach."""
        refractory_ms: float = Field(default=250.0, gt=0)
        """The time within which a steeper slope replaces a candidate."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.refractory_ms / 1000

    def prepare(self, fs: float) -> None:
        self.state = np.zeros(1, STATE)
        self.state["smooth"] = np.nan

    def detect(self, lead: Samples, last: bool) -> Indices:
        fraction = self.settings.threshold_fraction
        found = steepest_slopes(lead, self.state, self.fs, fraction, self.lookahead_s)
        if last and self.state["best"][0] > 0:
            found = np.append(found, int(self.state["best_at"][0]))
        return found
