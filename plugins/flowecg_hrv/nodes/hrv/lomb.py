"""The node `hrv.lomb`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from flowecg import PipelineError
from flowecg_hrv import estimators
from flowecg_hrv.bands import Band, Density
from flowecg_hrv.spectrum_node import SpectrumNode
from flowecg_hrv.tachogram import Series

_LONGEST_LOMB_S = 3600.0


class Lomb(SpectrumNode, name="hrv.lomb"):
    """Band powers by Lomb-Scargle, from the (detrended) intervals with no interpolation."""

    def densities(self, series: Series, bands: Sequence[Band]) -> Iterator[Density]:
        if series.span_s > _LONGEST_LOMB_S:
            raise PipelineError(
                f"{self.name} takes windows of up to {_LONGEST_LOMB_S:g} s, as its cost grows "
                "with the square of their length. Use hrv.zoom_fft."
            )
        place = (series.time_s - series.time_s[0]) / series.span_s
        taper = estimators.taper_at(place, self.settings.taper)
        grid_hz = min(self.settings.grid_hz, 0.5 / series.span_s)
        for band in bands:
            count = math.ceil(band.width_hz / grid_hz) + 1
            frequency_hz = np.linspace(max(band.low_hz, grid_hz / 2), band.high_hz, count)
            yield estimators.lomb(series.time_s, series.nn_ms, taper, frequency_hz)
