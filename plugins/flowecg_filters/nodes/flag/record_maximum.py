"""The node `flag.record_maximum`."""

import numpy as np

from flowecg import Samples
from flowecg_filters.flag_settings import FlagSettings
from flowecg_filters.whole_record import WholeRecordFilter


class RecordMaximumFlag(WholeRecordFilter, name="flag.record_maximum"):
    """1 where the signal exceeds a share of the whole record's maximum, else 0."""

    class Settings(FlagSettings):
        pass

    def apply(self, lead: Samples, fs: float) -> Samples:
        flag: Samples = (lead > self.settings.fraction * np.nanmax(lead)).astype(np.float64)
        return flag
