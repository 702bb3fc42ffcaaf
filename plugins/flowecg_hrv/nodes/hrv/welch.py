"""The node `hrv.welch`."""

from collections.abc import Iterator, Sequence

from pydantic import Field

from flowecg_hrv import estimators
from flowecg_hrv.bands import Band, Density
from flowecg_hrv.spectrum_node import SpectrumNode
from flowecg_hrv.tachogram import Series


class Welch(SpectrumNode, name="hrv.welch"):
    """Band powers by Welch's method. A segment as long as the window makes it a plain FFT."""

    class Settings(SpectrumNode.Settings):
        segment_s: float = Field(150.0, ge=10)
        """The length of the segments whose spectra are averaged."""
        overlap: float = Field(0.5, ge=0, le=0.95)
        """About the share by which segments overlap; they are spread from end to end."""

    def describe(self) -> str:
        return f"{self.name}, {self.settings.segment_s:g} s, overlap {self.settings.overlap:g}"

    def densities(self, series: Series, bands: Sequence[Band]) -> Iterator[Density]:
        settings = self.settings
        length = min(round(settings.segment_s * series.rate_hz), len(series.even_ms))
        taper = estimators.taper_of(length, settings.taper)
        density, weights = estimators.welch(
            series.even_ms, taper, series.rate_hz, settings.overlap, settings.grid_hz
        )
        for band in bands:
            if band.width_hz * settings.segment_s < 1:
                self.warn(f"segments of {settings.segment_s:g} s cannot resolve band {band.name}.")
            yield series.restored(density, band, weights)
