"""The node that samples each window's intervals evenly."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from flowecg import Node, NodeSettings, Samples, Spans
from flowecg_hrv.rows import appended, widened
from flowecg_hrv.species import HUMAN, species_of
from flowecg_hrv.tachogram import linear_trend, resample, smooth_trend

_FEWEST_BEATS = 4
_HUMAN_CUTOFF_HZ = 0.0355


class Tachogram(Node, name="hrv.tachogram"):
    """Interpolates each window of `hrv.measures` evenly, and removes its trend if asked to.

    Adds `tachogram_ms`, which starts at the window's first normal beat, and `tachogram_hz`.
    """

    class Settings(NodeSettings):
        rate_hz: float | None = Field(None, ge=1, le=100)
        """The rate of the tachogram; 4 for a human."""
        interpolation: Literal["sinc", "cubic", "quadratic", "linear"] = "sinc"
        """`sinc` keeps all HF power. The splines, which other tools use, lose some of it."""
        detrend: Literal["none", "linear", "smoothness_priors"] = "none"
        """The trend to remove before the spectrum. Time-domain measures never see this."""
        detrend_cutoff_hz: float | None = Field(None, ge=0.005, le=0.2)
        """The cutoff of smoothness priors; for a human 0.0355, which is λ = 500 at 4 Hz."""

    def start(self, windows: Spans) -> None:
        windows.require("beat_time_s", "nn_ms", "window_s", "settings")
        settings, species = self.settings, species_of(self.context.max_rate_bpm)
        self._rate_hz = settings.rate_hz or species.tachogram_hz
        top_of_vlf = species.bands["vlf"][1] / HUMAN.bands["vlf"][1]
        self._cutoff_hz = settings.detrend_cutoff_hz or _HUMAN_CUTOFF_HZ * top_of_vlf
        self.record(rate_hz=self._rate_hz)
        self._described = (
            f"{settings.interpolation} tachogram at {self._rate_hz:g} Hz; "
            f"detrend: {settings.detrend}"
        )
        if settings.detrend == "smoothness_priors":
            self._described += f" at {self._cutoff_hz:g} Hz"

    def process(self, windows: Spans) -> Spans:
        rate_hz = self._rate_hz
        room = math.ceil((windows["window_s"].max(initial=0) + 1) * rate_hz)
        tachogram_ms = np.full((len(windows), room), np.nan)
        nn_ms = windows["nn_ms"].copy()
        for row, time_s in enumerate(windows["beat_time_s"]):
            time_s = time_s[~np.isnan(time_s)]
            count = len(time_s)
            if count < _FEWEST_BEATS or (time_s[-1] - time_s[0]) * rate_hz < _FEWEST_BEATS:
                continue
            even = resample(time_s, nn_ms[row, :count], rate_hz, self.settings.interpolation)
            if self.settings.detrend != "none":
                trend = self._trend(even) - even.mean()
                even -= trend
                places = (time_s - time_s[0]) * rate_hz
                nn_ms[row, :count] -= np.interp(places, np.arange(len(even)), trend)
            tachogram_ms[row, : len(even)] = even
        return widened(
            windows,
            {"tachogram_hz": np.full(len(windows), rate_hz)},
            {
                "nn_ms": nn_ms,
                "tachogram_ms": tachogram_ms,
                "settings": appended(windows["settings"], [self._described] * len(windows)),
            },
        )

    def _trend(self, even: Samples) -> Samples:
        if self.settings.detrend == "linear":
            return linear_trend(even)
        return smooth_trend(even, self._rate_hz, self._cutoff_hz)
