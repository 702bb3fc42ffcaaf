"""The node that times beats between samples."""

import math

import numpy as np

from flowecg import Beats, Join, Node, Samples, Signal
from flowecg_hrv.beat_shapes import (
    COMPARED_BEATS,
    PEAK_CONTEXT_S,
    are_unlike,
    peak_shifts,
    qrs_slopes,
)
from flowecg_hrv.lead_choice import LeadSettings, can_read_beats, choose_lead
from flowecg_hrv.species import species_of


class RefineBeats(Node, name="rr.refine"):
    """Moves `time_s` and `rr_ms` to the peak of the smoothed ECG, between samples.

    `sample` stays whole. `misplaced` is true where the QRS around the mark is unlike those
    before it, as when the mark lies on an artefact. Without `signal`, the beats pass unchanged.
    """

    class Settings(LeadSettings):
        enabled: bool = True
        """Whether to refine at all."""

    @property
    def lookahead_s(self) -> float:
        return PEAK_CONTEXT_S

    def start(self, beats: Beats, signal: Signal | None = None) -> None:
        self._join: Join[Beats] | None = None
        if signal is not None and can_read_beats(signal) and self.settings.enabled:
            self._chosen = choose_lead(self, signal, self.settings.channel)
            self._speed = species_of(self.context.max_rate_bpm).speed
            self._join = Join(signal.fs, PEAK_CONTEXT_S, PEAK_CONTEXT_S)
            self._previous = math.nan
            self._slopes: Samples | None = None

    def process(self, beats: Beats, signal: Signal | None = None) -> Beats:
        if signal is None or self._join is None:
            return beats
        ready = self._join.push(signal.select(self._chosen), beats)
        beats = ready.events
        if not len(beats):
            return beats.with_columns({"misplaced": np.empty(0, bool)})
        lead, fs = ready.signal.lead(), signal.fs / self._speed
        shifts = peak_shifts(lead, ready.offsets, fs)
        slopes = qrs_slopes(lead, ready.offsets, shifts, fs)
        if self._slopes is None:
            self._slopes = np.full((len(slopes), COMPARED_BEATS), np.nan)
        slopes = np.hstack([self._slopes, slopes])
        self._slopes = slopes[:, -COMPARED_BEATS:].copy()
        places = np.maximum(beats["sample"] + shifts, 0)
        rr_ms = np.diff(places, prepend=self._previous) * (1000 / signal.fs)
        self._previous = places[-1]
        rr_ms[np.isnan(beats["rr_ms"])] = np.nan
        columns = {"time_s": places / signal.fs, "rr_ms": rr_ms, "misplaced": are_unlike(slopes)}
        return beats.with_columns(columns)
