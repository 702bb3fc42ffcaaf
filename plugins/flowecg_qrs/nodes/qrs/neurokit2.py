"""The node `qrs.neurokit2`."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Samples
from flowecg_qrs.peers import Peer


class Neurokit2(Peer, name="qrs.neurokit2"):
    """NeuroKit2's default `ecg_clean` and `ecg_peaks`, on the whole record. Needs `peers`."""

    module = "neurokit2"

    def find(self, library: ModuleType, lead: Samples) -> ArrayLike:
        cleaned = library.ecg_clean(lead, sampling_rate=self.fs)
        _, found = library.ecg_peaks(cleaned, sampling_rate=self.fs)
        return np.asarray(found["ECG_R_Peaks"])
