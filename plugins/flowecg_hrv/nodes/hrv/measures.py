"""The node that gives the time-domain and nonlinear measures of each window."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from flowecg import Beats, InputError, Node, Samples, Spans, Window, Windower
from flowecg_hrv.breathing_spans import BreathingSpans
from flowecg_hrv.histograms import stress_index
from flowecg_hrv.nonlinear import Entropies, dfa_exponent, entropies
from flowecg_hrv.rows import Measures, extent, flat, reason_of, stack_rows
from flowecg_hrv.settings import TimeDomainSettings
from flowecg_hrv.species import species_of
from flowecg_hrv.tally import IntervalTally, normal_intervals
from flowecg_hrv.time_domain import FEWEST_FOR_HISTOGRAM, TimeDomain

_FEWEST_FOR_ENTROPY = 100
_FEWEST_DFA_BOXES = 3
_STEADY_MS = 1e-6
_BREATHING_STEP_S = 10.0


def _box_sizes(sizes: tuple[int, int]) -> tuple[int, int]:
    if not 4 <= sizes[0] < sizes[1] <= 10_000:
        raise ValueError("should be [smallest, largest], rising, from 4 to 10000 beats")
    return sizes


BoxSizes = Annotated[tuple[int, int], AfterValidator(_box_sizes)]


class Windowed(NamedTuple):
    hrv: Spans
    windows: Spans


class WindowMeasures(Node, name="hrv.measures"):
    """Cuts intervals into windows, and gives the time-domain and nonlinear measures of each.

    `windows` is `hrv` with each window's intervals attached, for `hrv.tachogram`.
    """

    class Settings(TimeDomainSettings):
        window_s: float | None = Field(None, ge=5, le=172_800)
        """The length of a window; 300 for a human."""
        step_s: float | None = Field(None, ge=1)
        """The time from one window to the next; by default its length."""
        min_last_fraction: float = Field(0.5, ge=0, le=1)
        """A last window shorter than this share gets no row, unless it is the only one."""
        max_heart_rate_bpm: float | None = Field(None, ge=100, le=2000)
        """The fastest mean rate for which a window has room; 300 for a human."""
        max_non_sinus_percent: float = Field(25.0, ge=0, le=100)
        """A window with more of its intervals in atrial fibrillation or paced is left empty."""
        entropy_dimension: int = Field(2, ge=1, le=10)
        """The length of the patterns that the entropies compare, in beats."""
        entropy_tolerance_sd: float = Field(0.2, gt=0, le=5)
        """How far patterns may differ and still match, as a share of SDNN."""
        dfa_short_beats: BoxSizes = (4, 16)
        """The smallest and largest box of `dfa_alpha1`."""
        dfa_long_beats: BoxSizes = (16, 64)
        """The smallest and largest box of `dfa_alpha2`."""
        dfa_overlap: bool = True
        """Whether boxes overlap by half, as in NeuroKit2, or not at all, as in Kubios."""

    @property
    def lookahead_s(self) -> float:
        return self._window_s

    @property
    def _window_s(self) -> float:
        return float(self.settings.window_s or species_of(self.context.max_rate_bpm).window_s)

    def start(self, intervals: Beats, breathing: BreathingSpans | None = None) -> None:
        settings, species = self.settings, species_of(self.context.max_rate_bpm)
        self._speed, self._nnxx_ms = species.speed, settings.nnxx_ms or species.nnxx_ms
        self._max_rate_bpm = settings.max_heart_rate_bpm or species.max_rate_bpm
        self.record(window_s=self._window_s, nnxx_ms=self._nnxx_ms)
        self._windower = Windower(intervals.fs, self._window_s, step_s=settings.step_s)
        self._no_rows = stack_rows([], self._row(Window(0, 0, (intervals,))))

    def process(self, intervals: Beats, breathing: BreathingSpans | None = None) -> Windowed:
        self._windower.add(intervals, *(() if breathing is None else (breathing,)))
        shortest = self.settings.min_last_fraction * self._window_s * intervals.fs - 1
        rows = [
            self._row(window)
            for window in self._windower
            if window.start == 0 or window.end - window.start >= shortest
        ]
        columns = stack_rows(rows, rows[0]) if rows else self._no_rows
        windows = Spans(columns, fs=intervals.fs, until=self._windower.until)
        return Windowed(flat(windows), windows)

    def _row(self, window: Window) -> dict[str, Any]:
        intervals = window.chunks[0]
        tally = IntervalTally()
        tally.add(intervals)
        is_withheld = tally.non_sinus_percent > self.settings.max_non_sinus_percent
        nn_ms = np.full(len(intervals), np.nan) if is_withheld else normal_intervals(intervals)
        is_normal = ~np.isnan(nn_ms)
        normal_time_s, normal_ms = intervals["time_s"][is_normal], nn_ms[is_normal]
        padded = self._padded(normal_time_s, normal_ms)
        time_domain = TimeDomain(self._nnxx_ms, self.settings.rate_beats, self._speed)
        time_domain.add(nn_ms)
        main, further = time_domain.measures(tally.heart_rate_bpm), time_domain.further_measures()
        varies = main.values["sdnn_ms"] > _STEADY_MS
        self._add_stress_index(further, normal_time_s, normal_ms, varies)
        self._add_entropies(main, further, nn_ms, varies)
        self._add_dfa(main, normal_ms, varies)
        correction = intervals.columns.get("correction", ["none"])
        return {
            **extent(window.start, window.end, intervals.fs),
            **main.values,
            **tally.shares(),
            "window_s": self._window_s,
            "reason": tally.non_sinus_reason if is_withheld else reason_of(main, further),
            "settings": f"correction: {correction[0]}" if len(correction) else "",
            **further.values,
            **tally.rhythm_shares(),
            **self._breathing(window),
            **padded,
        }

    def _add_stress_index(
        self, found: Measures, time_s: Samples, nn_ms: Samples, varies: bool
    ) -> None:
        enough = varies and len(nn_ms) >= FEWEST_FOR_HISTOGRAM
        index = stress_index(time_s, nn_ms, self._speed) if enough else math.nan
        need = f"needs {FEWEST_FOR_HISTOGRAM} varying intervals"
        found.add(not math.isnan(index), need, stress_index=index)

    def _add_entropies(
        self, main: Measures, further: Measures, nn_ms: Samples, varies: bool
    ) -> None:
        found = Entropies(math.nan, math.nan)
        if varies and main.values["nn_count"] >= _FEWEST_FOR_ENTROPY:
            tolerance_ms = self.settings.entropy_tolerance_sd * main.values["sdnn_ms"]
            found = entropies(nn_ms, self.settings.entropy_dimension, tolerance_ms)
        need = f"needs {_FEWEST_FOR_ENTROPY} varying intervals"
        recurs = not math.isnan(found.sample)
        main.add(recurs, f"{need} and a pattern that recurs", sample_entropy=found.sample)
        further.add(not math.isnan(found.approximate), need, approximate_entropy=found.approximate)

    def _add_dfa(self, found: Measures, normal_ms: Samples, varies: bool) -> None:
        settings = self.settings
        boxes = {"dfa_alpha1": settings.dfa_short_beats, "dfa_alpha2": settings.dfa_long_beats}
        for name, sizes in boxes.items():
            fewest = _FEWEST_DFA_BOXES * sizes[1]
            enough = varies and len(normal_ms) >= fewest
            alpha = dfa_exponent(normal_ms, *sizes, settings.dfa_overlap) if enough else math.nan
            found.add(not math.isnan(alpha), f"needs {fewest} varying intervals", **{name: alpha})

    def _breathing(self, window: Window) -> dict[str, Any]:
        """The breathing rate at even steps through the window, and its median."""
        rates = np.full(math.ceil(self._window_s / _BREATHING_STEP_S), np.nan)
        if len(window.chunks) > 1 and len(spans := window.chunks[1]):
            step = (window.end - window.start) / len(rates)
            places = window.start + step * (np.arange(len(rates)) + 0.5)
            rows = np.searchsorted(spans["start"], places, side="right") - 1
            is_inside = (rows >= 0) & (places < spans["end"][rows])
            rates[is_inside] = spans["breaths_per_min"][rows[is_inside]]
        known = np.sort(rates[~np.isnan(rates)])
        middle = (
            (known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if len(known) else np.nan
        )
        return {"breaths_per_min": middle, "breathing_hz": rates / 60}

    def _padded(self, time_s: Samples, nn_ms: Samples) -> dict[str, Samples]:
        room = math.ceil(self._window_s * self._max_rate_bpm / 60)
        if len(nn_ms) > room:
            raise InputError(
                f"a window holds {len(nn_ms)} intervals, more than {self._max_rate_bpm:g} a "
                "minute. Check the input's rate or unit. For a small animal, add "
                "--set max_rate_bpm=1000."
            )
        padded = np.full((2, room), np.nan)
        padded[:, : len(nn_ms)] = time_s, nn_ms
        return {"beat_time_s": padded[0], "nn_ms": padded[1]}
