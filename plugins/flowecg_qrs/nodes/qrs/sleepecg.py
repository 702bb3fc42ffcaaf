"""The node `qrs.sleepecg`."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Samples
from flowecg_qrs.peers import Peer


class Sleepecg(Peer, name="qrs.sleepecg"):
    """sleepecg's `detect_heartbeats`, on the whole record. Needs `peers`."""

    module = "sleepecg"

    def find(self, library: ModuleType, lead: Samples) -> ArrayLike:
        return np.asarray(library.detect_heartbeats(lead, self.fs))
