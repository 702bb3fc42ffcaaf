"""The node `findings.pause`."""

import numpy as np

from flowecg import Flags
from flowecg_findings.beats import BeatRows, GatedBeats, channels_of
from flowecg_findings.pause_rule import PauseRule, as_beats


class GatedPause(PauseRule, name="findings.pause"):
    """`pause`: a long interval between two beats, with usable signal throughout."""

    trusts_intervals = True

    def start(self, parameters: GatedBeats) -> None:
        self.begin(as_beats(np.empty(0, np.int64), np.empty(0), parameters))

    def process(self, parameters: GatedBeats) -> Flags:
        samples, rr_ms = np.empty(0, np.int64), np.empty(0)
        if len(parameters):
            rows = BeatRows(parameters, channels_of(parameters))
            samples, rr_ms = rows.samples, rows.rr_ms
        return self.follow(as_beats(samples, rr_ms, parameters))
