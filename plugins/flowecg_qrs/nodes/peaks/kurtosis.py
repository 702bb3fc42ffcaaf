"""The node `peaks.kurtosis`."""

import math

import numpy as np
from pydantic import Field

from flowecg import HoldBack, Node, NodeSettings, Signal
from flowecg_qrs.published.one_lead import require_one_lead
from flowecg_qrs.published.peaks import Peaks
from flowecg_qrs.published.refractory import kurtosis_of, peaks_of


class KurtosisPeaks(Node, name="peaks.kurtosis"):
    """Lists the peaks of a signal without baseline: `sample`, `potential` and `kurtosis`.

    Kurtosis is the sum of the slopes of both flanks at half height, in the signal's unit per ms.
    """

    class Settings(NodeSettings):
        qrs_ms: float = Field(120.0, gt=0, le=1000)
        """A peak is the largest absolute value this far to either side, so that a QRS has one."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.qrs_ms / 1000

    def start(self, signal: Signal) -> None:
        require_one_lead(signal)
        self._reach = max(math.floor(self.lookahead_s * signal.fs), 1)
        self._held = HoldBack(self._reach)

    def process(self, signal: Signal) -> Peaks:
        around, start, end = self._held.push(signal)
        lead = np.pad(around.lead(), self._reach, constant_values=np.nan)
        peaks = peaks_of(lead, self._reach) if start < end else np.empty(0, np.int64)
        samples = peaks + around.start - self._reach
        kurtosis = kurtosis_of(lead, peaks, self._reach) * signal.fs / 1000
        columns = {"sample": samples, "potential": np.abs(lead[peaks]), "kurtosis": kurtosis}
        table = Peaks(columns, fs=signal.fs, until=end)
        return table.take((samples >= start) & (samples < end) & (kurtosis > 0))
