"""The node `background.bilateral_published`."""

from pydantic import Field

from flowecg import NodeSettings, Samples, padded_blocks
from flowecg_filters.background import exact_bilateral, qrs_height
from flowecg_filters.whole_record import WholeRecordFilter
from flowecg_filters.windows import half_width


class PublishedBilateral(WholeRecordFilter, name="background.bilateral_published"):
    """The ECG without its QRS, by the bilateral filter as published; needs the whole record.

    One amplitude sigma holds for the whole record, so a wave far above the usual QRS stays in the
    background.
    """

    class Settings(NodeSettings):
        window_ms: float = Field(120.0, gt=0, le=2000)
        """The filter's whole width, about that of a QRS."""
        distance_sigma: float = Field(0.5, ge=0.01, le=100)
        """The Gaussian in distance, as a share of the window."""
        amplitude_sigma: float = Field(0.4, ge=0.01, le=1000)
        """The Gaussian in amplitude, as a multiple of the record's median QRS height."""

    def apply(self, lead: Samples, fs: float) -> Samples:
        settings = self.settings
        half, result = half_width(settings.window_ms, fs), lead.copy()
        sigma_d = settings.distance_sigma * settings.window_ms * fs / 1000
        if sigma_r := settings.amplitude_sigma * qrs_height(lead, fs):
            for first, end, padded in padded_blocks(lead, 0, len(lead), half, has_gaps=True):
                result[first:end] = exact_bilateral(padded, half, sigma_d, sigma_r)
        return result
