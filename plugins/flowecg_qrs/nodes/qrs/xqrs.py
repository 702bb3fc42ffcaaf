"""The node `qrs.xqrs`."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Samples
from flowecg_qrs.peers import Peer


class Xqrs(Peer, name="qrs.xqrs"):
    """wfdb's XQRS, on the whole record. It expects mV."""

    module = "wfdb.processing"

    def find(self, library: ModuleType, lead: Samples) -> ArrayLike:
        return np.asarray(library.xqrs_detect(lead, self.fs, verbose=False))
