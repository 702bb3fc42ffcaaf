"""The node `flag.record_maximum`."""

import numpy as np
from pydantic import Field

from flowecg import Samples
from flowecg_filters.flag_settings import FlagSettings
from flowecg_filters.whole_record import WholeRecordFilter


class RecordMaximumFlag(WholeRecordFilter, name="flag.record_maximum"):
    """1 where the signal exceeds a share of its maximum in the record, else 0."""

    class Settings(FlagSettings):
        span_s: float | None = Field(None, ge=1)
        """Take the maximum of each successive span of this length, not of the whole record."""

    def apply(self, lead: Samples, fs: float) -> Samples:
        span = round((self.settings.span_s or 0) * fs) or len(lead)
        # The last span takes the remainder too, which alone might hold no beat.
        starts = np.arange(0, max(len(lead) - span + 1, 1), span)
        maxima = np.repeat(np.fmax.reduceat(lead, starts), np.diff(starts, append=len(lead)))
        flag: Samples = (lead > self.settings.fraction * maxima).astype(np.float64)
        return flag
