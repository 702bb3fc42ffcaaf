"""The measures of a whole record, or of one segment of it, in constant memory."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from flowecg import Beats, Spans
from flowecg_hrv.bands import band_ratios, band_shares
from flowecg_hrv.rows import reason_of
from flowecg_hrv.settings import TimeDomainSettings
from flowecg_hrv.species import Species, species_of
from flowecg_hrv.tally import IntervalTally, normal_intervals
from flowecg_hrv.time_domain import FiveMinuteSpans, TimeDomain
from flowecg_hrv.turbulence import Turbulence

_NONLINEAR = ("sample_entropy", "dfa_alpha1", "dfa_alpha2")
_FURTHER = ("stress_index", "approximate_entropy")
_BREATHING = ("breaths_per_min", "breathing_outside_hf_percent")
_NO_WINDOW = "no window has it"


class Summary:
    """Takes all the intervals, and the rows of the windows that were cut from them."""

    def __init__(
        self, window_columns: Iterable[str], species: Species, nnxx_ms: float, rate_beats: int
    ) -> None:
        self._new_time_domain = partial(TimeDomain, nnxx_ms, rate_beats, species.speed)
        self._time_domain, self._five_minutes = self._new_time_domain(), FiveMinuteSpans()
        self._turbulence, self._tally = Turbulence(species.speed), IntervalTally()
        names = list(window_columns)
        self._powers = [name for name in names if name.endswith("_ms2") and name != "total_ms2"]
        self._main = [name for name in names if name in _NONLINEAR] + self._powers
        self._further = [name for name in names if name in _FURTHER]
        self._unexplained = [n for n in names if n.endswith("_peak_hz") or n in _BREATHING]
        self._averaged = self._main + self._further + self._unexplained
        self._totals, self._counts = np.zeros((2, len(self._averaged)))
        self._has_measured_window = False
        self._described = ""

    def add_intervals(self, intervals: Beats) -> None:
        if not len(intervals):
            return
        nn_ms = normal_intervals(intervals)
        self._time_domain.add(nn_ms)
        self._five_minutes.add(intervals["time_s"], nn_ms)
        self._tally.add(intervals)
        if "label" in intervals and "kind" in intervals:
            self._turbulence.add(intervals["rr_ms"], intervals["kind"], intervals["label"])

    def add_windows(self, hrv: Spans) -> None:
        if not len(hrv):
            return
        values = np.array([hrv[name] for name in self._averaged]).reshape(-1, len(hrv))
        self._totals += np.nansum(values, axis=1)
        self._counts += np.count_nonzero(~np.isnan(values), axis=1)
        if not self._has_measured_window and hrv["nn_count"].any():
            self._has_measured_window = True
            self._described = str(hrv["settings"][hrv["nn_count"] > 0][0])

    def row(self) -> dict[str, Any]:
        """Every column but the extent. Call it once, at the end."""
        tally = self._tally
        # What is left when every window is empty for its rhythm is too doubtful to stand alone.
        is_withheld = tally.non_sinus_percent > 0 and not self._has_measured_window
        time_domain = self._new_time_domain() if is_withheld else self._time_domain
        main, further = time_domain.measures(tally.heart_rate_bpm), time_domain.further_measures()
        (FiveMinuteSpans() if is_withheld else self._five_minutes).finish(main)
        (Turbulence(1.0) if is_withheld else self._turbulence).finish(further)
        averages = self._totals / np.where(self._counts, self._counts, np.nan)
        means = dict(zip(self._averaged, averages.tolist(), strict=True))
        for found, names in ((main, self._main), (further, self._further)):
            for name in names:
                found.add(not math.isnan(means[name]), _NO_WINDOW, **{name: means[name]})
        powers = {name: means[name] for name in self._powers}
        return {
            **main.values,
            "total_ms2": sum(powers.values()) if powers else math.nan,
            **band_ratios(powers),
            **tally.shares(),
            "reason": tally.non_sinus_reason if is_withheld else reason_of(main, further),
            "settings": self._described,
            **further.values,
            **tally.rhythm_shares(),
            **band_shares(powers),
            **{name: means[name] for name in self._unexplained},
            "nn_heart_rate_bpm": 60_000 / main.values["mean_nn_ms"],
        }


OUTSIDE_HF_PERCENT = 50.0
"""From this share of its time, breathing outside the HF band earns a window a warning."""


def new_summary(hrv: Spans, settings: TimeDomainSettings, max_rate_bpm: float | None) -> Summary:
    species = species_of(max_rate_bpm)
    return Summary(hrv, species, settings.nnxx_ms or species.nnxx_ms, settings.rate_beats)
