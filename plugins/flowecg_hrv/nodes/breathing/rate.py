"""The node that gives the breathing rate of each minute."""

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Column,
    Join,
    Joined,
    Node,
    PipelineError,
    Quality,
    Samples,
    Signal,
    Spans,
    UnusableSpans,
    WindowBatch,
    Windower,
)
from flowecg_hrv import breathing
from flowecg_hrv.beat_shapes import SHAPE_CONTEXT_S, SHAPE_FEATURES, shape_features
from flowecg_hrv.breathing import MINUTE_S
from flowecg_hrv.lead_choice import LeadSettings, can_read_beats, choose_lead
from flowecg_hrv.species import species_of

_SHORTEST_S = 25.0
_LEAST_COVERAGE = 0.7
_LONGEST_STEP_S = 2.5
_LARGEST_SHIFT_S = 0.025
_HUMAN_RATES_PER_MIN = (4.0, 60.0)


class BreathingMinutes(Spans):
    """A row a minute."""

    column_names = ("start", "end", "start_s", "end_s", "breaths_per_min", "confidence", "reason")
    __slots__ = ()


class BreathingRate(Node, name="breathing.rate"):
    """The breathing rate of each minute, from the beats' amplitude, shape and rate.

    A doubtful minute is empty, with a `reason`. Without `signal` there are no rows. Beats from
    `rr.refine` serve best, above all at low sampling rates.
    """

    class Settings(LeadSettings):
        min_breaths_per_min: float | None = Field(None, ge=2)
        """The lowest rate that is searched; 4 for a human."""
        max_breaths_per_min: float | None = Field(None, le=1000)
        """The highest; 60 for a human. Half the heart rate limits it too."""
        min_confidence: float = Field(0.5, ge=0, le=1)
        """A minute with less is left empty."""

    @property
    def lookahead_s(self) -> float:
        return 2 * MINUTE_S + SHAPE_CONTEXT_S + 0.1

    def start(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> None:
        self._fs = beats.fs
        self._join: Join[Beats] | None = None
        self._no_rows = self._columns(np.empty((0, 3), np.int64), np.empty((0, 2)))
        if signal is None or not can_read_beats(signal):
            return
        settings, speed = self.settings, species_of(self.context.max_rate_bpm).speed
        lowest = settings.min_breaths_per_min or _HUMAN_RATES_PER_MIN[0] * speed
        highest = settings.max_breaths_per_min or _HUMAN_RATES_PER_MIN[1] * speed
        if min(highest, 120 * speed) < lowest + 5 * speed:
            raise PipelineError(
                f"{lowest:g} to {highest:g} breaths a minute is too narrow or too high a range. "
                "Set min_breaths_per_min and max_breaths_per_min further apart."
            )
        self._grid = breathing.search_grid(lowest, highest, speed)
        self._chosen = choose_lead(self, signal, settings.channel)
        self._join = Join(signal.fs, SHAPE_CONTEXT_S, SHAPE_CONTEXT_S, padded=False)
        self._windower = Windower(signal.fs, MINUTE_S)
        self._follows_ectopic = False
        # The minute before those that wait for the next, as a neighbour, and then those.
        self._spectra = np.zeros((1, len(self._grid.rates_per_min)))
        self._waiting = np.empty((0, 3), np.int64)
        self._given = 0
        self._total_per_min = 0.0

    def process(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> BreathingMinutes:
        if signal is None or self._join is None:
            return BreathingMinutes(self._no_rows, fs=beats.fs, until=beats.until)
        featured = self._featured(self._join.push(signal.select(self._chosen), beats))
        self._windower.add(featured, *(() if quality is None else (quality,)))
        if self._windower.ready:
            self._add_minutes(self._windower.take_all())
        if signal.last:
            self._spectra = np.vstack([self._spectra, np.zeros_like(self._spectra[:1])])
        columns = self._no_rows
        if (count := len(self._spectra) - 2) > 0:
            estimates = breathing.estimate_rates(self._spectra, self._grid)
            columns = self._columns(self._waiting[:count], np.column_stack(estimates))
            self._spectra, self._waiting = self._spectra[count:], self._waiting[count:]
            self._count(columns["breaths_per_min"])
        if signal.last:
            mean_per_min = self._total_per_min / self._given if self._given else None
            self.summarise(breaths_per_min=mean_per_min)
        until = self._waiting[0, 0] if len(self._waiting) else self._windower.until
        return BreathingMinutes(columns, fs=beats.fs, until=until)

    def _featured(self, ready: Joined[Beats]) -> Beats:
        """The beats with the column `features`, which is NaN for those that are not to be used."""
        beats, features = ready.events, np.empty((len(ready.events), SHAPE_FEATURES + 1))
        if len(beats):
            shifts = beats["time_s"] * self._fs - beats["sample"]
            reach = _LARGEST_SHIFT_S * self._fs
            fs = self._fs / self._grid.speed
            features[:, :-1] = shape_features(
                ready.signal.lead(), ready.offsets, np.clip(shifts, -reach, reach), fs
            ).T
            features[:, -1] = beats["rr_ms"]
            if "label" in beats:
                is_ectopic = np.isin(beats["label"], ("S", "V", "F", "Q"))
                features[np.append(self._follows_ectopic, is_ectopic[:-1]), -1] = np.nan
                features[is_ectopic] = np.nan
                self._follows_ectopic = bool(is_ectopic[-1])
        columns = {name: beats[name] for name in Beats.required} | {"features": features}
        return Beats(columns, fs=beats.fs, until=beats.until, last=beats.last)

    def _add_minutes(self, batch: WindowBatch) -> None:
        beats, *quality = batch.chunks
        is_used = ~np.isnan(beats["features"][:, 0])
        if quality:
            unusable = UnusableSpans()
            unusable.add(quality[0])
            is_used &= ~unusable.touches(beats["sample"], beats["sample"])
        samples, time_s = beats["sample"][is_used], beats["time_s"][is_used]
        lengths_s = (batch.ends - batch.starts) / self._fs
        count = np.count_nonzero((lengths_s >= _SHORTEST_S) | (batch.starts == 0))
        if not count:
            return
        starts, ends, lengths_s = batch.starts[:count], batch.ends[:count], lengths_s[:count]
        edges = np.searchsorted(samples, np.append(starts, ends[-1]))
        minute = np.searchsorted(starts, samples[: edges[-1]], side="right") - 1
        steps_s = np.minimum(np.diff(time_s[: edges[-1]]), _LONGEST_STEP_S / self._grid.speed)
        covered_s = np.bincount(minute[1:], steps_s * (np.diff(minute) == 0), count)
        has_beats = covered_s >= _LEAST_COVERAGE * np.maximum(lengths_s, _SHORTEST_S)
        features = beats["features"][is_used]
        spectra = breathing.fused_spectra(time_s, features, edges, starts / self._fs, self._grid)
        self._spectra = np.vstack([self._spectra, spectra * has_beats[:, None]])
        self._waiting = np.vstack([self._waiting, np.column_stack([starts, ends, has_beats])])

    def _columns(self, minutes: Column, estimates: Samples) -> dict[str, Column]:
        """From rows of start, end and whether beats suffice, and of rate and confidence."""
        (start, end, has_beats), (rate, confidence) = minutes.T, estimates.T
        is_clear = confidence >= self.settings.min_confidence
        return {
            "start": start,
            "end": end,
            "start_s": start / self._fs,
            "end_s": end / self._fs,
            "breaths_per_min": np.where(is_clear, rate, np.nan),
            "confidence": confidence,
            "reason": np.where(
                has_beats, np.where(is_clear, "", "no clear rate"), "too few usable beats"
            ),
        }

    def _count(self, breaths_per_min: Samples) -> None:
        given = breaths_per_min[~np.isnan(breaths_per_min)]
        self._given += len(given)
        self._total_per_min += float(given.sum())
