"""The node `hrv.autoregressive`."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from flowecg_hrv import estimators
from flowecg_hrv.bands import Band, Density
from flowecg_hrv.spectrum_node import SpectrumNode
from flowecg_hrv.tachogram import Series


class Autoregressive(SpectrumNode, name="hrv.autoregressive"):
    """Band powers from the smooth spectrum of an autoregressive model, fitted by Burg's method."""

    class Settings(SpectrumNode.Settings):
        taper: Literal["none"] = "none"
        """The model weighs all times alike."""
        order: int = Field(16, ge=2, le=100)
        """The order of the model."""

    def describe(self) -> str:
        return f"{self.name}, order {self.settings.order}"

    def densities(self, series: Series, bands: Sequence[Band]) -> Iterator[Density]:
        settings, even_ms = self.settings, series.even_ms
        density = estimators.autoregressive(
            even_ms, series.rate_hz, settings.order, settings.grid_hz
        )
        for band in bands:
            yield series.restored(density, band, np.ones(len(even_ms)))
