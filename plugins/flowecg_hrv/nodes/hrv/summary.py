"""The node that gives one row for the whole record."""

import math

from flowecg import Beats, Node, Spans, Table
from flowecg_hrv.rows import extent, stack_rows
from flowecg_hrv.settings import TimeDomainSettings
from flowecg_hrv.summary import OUTSIDE_HF_PERCENT, new_summary


class RecordSummary(Node, name="hrv.summary"):
    """One row for the whole record, with SDANN, the SDNN index and heart rate turbulence.

    Time-domain and Poincaré measures are over all intervals. Spectral measures, the entropies,
    DFA and the stress index are the means over the windows of `hrv`.
    """

    class Settings(TimeDomainSettings):
        pass

    @property
    def lookahead_s(self) -> float:
        return math.inf

    def start(self, intervals: Beats, hrv: Spans) -> None:
        hrv.require("settings")
        self._summary = new_summary(hrv, self.settings, self.context.max_rate_bpm)
        self._no_rows = stack_rows([], extent(0, 0, intervals.fs) | self._summary.row())
        self._windows = self._windows_outside_hf = 0

    def process(self, intervals: Beats, hrv: Spans) -> Table:
        self._summary.add_intervals(intervals)
        self._summary.add_windows(hrv)
        if len(hrv) and "breathing_outside_hf_percent" in hrv:
            is_outside = hrv["breathing_outside_hf_percent"] >= OUTSIDE_HF_PERCENT
            self._windows += len(hrv)
            self._windows_outside_hf += int((is_outside & (hrv["nn_count"] > 0)).sum())
        if not (intervals.last and hrv.last):
            return Table(self._no_rows, fs=intervals.fs, until=0)
        row = extent(0, intervals.until, intervals.fs) | self._summary.row()
        # The rate and the breathing replace those of earlier nodes, so that each has one value.
        headline = ("sdnn_ms", "rmssd_ms", "lf_hf", "heart_rate_bpm", "breaths_per_min")
        measured = {name: row[name] for name in headline if not math.isnan(row.get(name, math.nan))}
        self.summarise(**dict.fromkeys(headline[:3]) | measured)
        self.context.journal.summary.setdefault("heart_rate_bpm", None)
        if not row["nn_count"]:
            self.warn("there is no normal interval to measure, so every HRV measure is empty.")
        if self._windows_outside_hf:
            self.warn(
                f"breathing lies outside the HF band in {self._windows_outside_hf} of "
                f"{self._windows} windows, where HF and LF/HF mislead. See the column "
                "breathing_outside_hf_percent; use RMSSD there, or set `bands`."
            )
        return Table(stack_rows([row], row), fs=intervals.fs, until=intervals.until)
