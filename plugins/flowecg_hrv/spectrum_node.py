"""The base of the interchangeable nodes from a tachogram to spectra and band powers."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from flowecg import Node, NodeSettings, PipelineError, Samples, Spans, Spectra
from flowecg_hrv.bands import Band, Density, band_ratios, band_shares
from flowecg_hrv.rows import Measures, appended, flat, reason_of, stack_rows, widened
from flowecg_hrv.species import BAND_NAMES, species_of
from flowecg_hrv.tachogram import Series

# The first and last beats lie inside the window, so a minute's record spans a little less.
_EDGE_ALLOWANCE = 0.9
_NARROWEST_HZ = 0.001
_NO_POWER_MS2 = 1e-9
_TAKEN_NAMES = ("total", "corrected", "excluded", "paced", "fibrillation", "pnn50", "pnnxx")


class Spectral(NamedTuple):
    hrv: Spans
    spectra: Spectra


class SpectrumNode(Node):
    """What the estimators share: bands, the rules on length, and the two tables."""

    class Settings(NodeSettings):
        bands: dict[str, tuple[float, float]] | None = Field(None, min_length=1, max_length=32)
        """Each band's name and its edges in Hz, such as `ulf: [0, 0.003]`. By default the species'
        `vlf`, `lf` and `hf`, which for a human have the edges 0.003, 0.04, 0.15 and 0.4."""
        schedule: list[str] = Field([])
        """One band per window, these in turn; one name selects that band. Empty is all at once."""
        taper: Literal["hann", "none"] = "hann"
        """The weighting over time."""
        grid_hz: float = Field(0.001, ge=1e-5, le=0.01)
        """The frequency grid is this fine or finer. True resolution stays 1 / duration."""
        min_coverage: float = Field(0.75, ge=0.5, le=1)
        """The share of the time from first to last beat that normal intervals must fill."""

        @model_validator(mode="after")
        def _check_bands(self) -> Self:
            for name, (low_hz, high_hz) in (self.bands or {}).items():
                if name in _TAKEN_NAMES or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                    raise ValueError(
                        f"name the band {name!r} in lower case, and not {', '.join(_TAKEN_NAMES)}"
                    )
                if low_hz < 0 or high_hz < low_hz + _NARROWEST_HZ:
                    raise ValueError(
                        f"band {name} should be [low, high] in Hz, at least {_NARROWEST_HZ} apart"
                    )
            self._require_bands(self.schedule)
            return self

        def _require_bands(self, names: Iterable[str]) -> None:
            for name in names:
                if name not in (known := self.bands or BAND_NAMES):
                    raise ValueError(f"there is no band {name!r}, only {', '.join(known)}")

    def describe(self) -> str:
        """The estimator and its own settings, for the `settings` column."""
        return self.name

    def densities(self, series: Series, bands: Sequence[Band]) -> Iterator[Density]:
        """A density that covers each band."""
        raise NotImplementedError

    def start(self, tachogram: Spans) -> None:
        tachogram.require("tachogram_ms", "tachogram_hz", "beat_time_s", "nn_ms")
        species = species_of(self.context.max_rate_bpm)
        bands = self.settings.bands or species.bands
        self.record(bands={name: list(edges) for name, edges in bands.items()})
        self._bands = [Band(name, *edges) for name, edges in bands.items()]
        self._shortest_s = {name: species.shortest_s(name, high) for name, _, high in self._bands}
        edges = ", ".join(f"{name} {low:g}-{high:g}" for name, low, high in self._bands)
        self._described = f"{self.describe()}; taper: {self.settings.taper}; {edges} Hz"
        self._windows_done = 0
        self._example = self._measures({}, {}).values
        self._no_rows = self._tables(tachogram, [], [])

    def process(self, tachogram: Spans) -> Spectral:
        if not len(tachogram):
            hrv, spectra = self._no_rows
            until = tachogram.until
            return Spectral(hrv.take(slice(0), until=until), spectra.take(slice(0), until=until))
        rows, pieces = [], []
        for row in range(len(tachogram)):
            densities, lacking = self._estimate(_series_of(tachogram, row))
            rows.append(self._measures(densities, lacking))
            pieces += [(row, name, density) for name, density in densities.items()]
            self._windows_done += 1
        return self._tables(tachogram, rows, pieces)

    def _tables(
        self, tachogram: Spans, rows: list[Measures], pieces: list[tuple[int, str, Density]]
    ) -> Spectral:
        main = stack_rows([each.values for each in rows], self._example)
        powers = [f"{name}_ms2" for name, *_ in self._bands]
        shares = [band_shares({name: each.values[name] for name in powers}) for each in rows]
        # A window without intervals has its reason already.
        counts = tachogram["nn_count"]
        reasons = [
            reason_of(each) if count else "" for each, count in zip(rows, counts, strict=True)
        ]
        further = {
            **stack_rows(shares, band_shares(dict.fromkeys(powers, 0.0))),
            **self._breathing_outside_hf(tachogram),
            "reason": appended(tachogram["reason"], reasons),
            "settings": appended(tachogram["settings"], [self._described] * len(rows)),
        }
        return Spectral(flat(widened(tachogram, main, further)), _long_rows(tachogram, pieces))

    def _breathing_outside_hf(self, tachogram: Spans) -> dict[str, Samples]:
        """The share of the time with a known breathing rate in which it lies outside the band."""
        hf = next((band for band in self._bands if band.name == "hf"), None)
        if hf is None or "breathing_hz" not in tachogram:
            return {}
        breathing_hz = tachogram["breathing_hz"]
        outside = ((breathing_hz < hf.low_hz) | (breathing_hz > hf.high_hz)).sum(axis=1)
        known = (breathing_hz > 0).sum(axis=1)
        return {"breathing_outside_hf_percent": 100 * outside / np.where(known, known, np.nan)}

    def _estimate(self, series: Series) -> tuple[dict[str, Density], dict[str, str]]:
        lacking = {band.name: self._obstacle(series, band) for band in self._bands}
        bands = [band for band in self._bands if not lacking[band.name]]
        pairs = zip(bands, self.densities(series, bands), strict=True) if bands else ()
        return {band.name: density.within(band) for band, density in pairs}, lacking

    def _obstacle(self, series: Series, band: Band) -> str:
        settings = self.settings
        if band.high_hz > series.rate_hz / 2:
            raise PipelineError(
                f"band {band.name} reaches {band.high_hz:g} Hz, above half the tachogram's rate. "
                f"Give its edges in Hz, or raise rate_hz to {2 * band.high_hz:g} or more."
            )
        turns = settings.schedule
        if turns and turns[self._windows_done % len(turns)] != band.name:
            return "not selected"
        if series.span_s < _EDGE_ALLOWANCE * self._shortest_s[band.name]:
            return f"needs {self._shortest_s[band.name]:.0f} s"
        if series.missing_s > (1 - settings.min_coverage) * series.span_s:
            return f"needs normal intervals for {settings.min_coverage:.0%} of the time"
        return ""

    def _measures(self, densities: dict[str, Density], lacking: dict[str, str]) -> Measures:
        found, peaks = Measures(), {}
        for name, *_ in self._bands:
            power = densities[name].power_ms2 if name in densities else math.nan
            power = 0.0 if power < _NO_POWER_MS2 else power
            found.add(name in densities, lacking.get(name, ""), **{f"{name}_ms2": power})
            peaks[f"{name}_peak_hz"] = densities[name].peak_hz if power > 0 else math.nan
        found.values |= {"total_ms2": sum(found.values.values()), **band_ratios(found.values)}
        found.values |= peaks
        return found


def _series_of(tachogram: Spans, row: int) -> Series:
    padded = (tachogram[name][row] for name in ("beat_time_s", "nn_ms", "tachogram_ms"))
    time_s, nn_ms, even_ms = (values[~np.isnan(values)] for values in padded)
    return Series(time_s, nn_ms, even_ms, float(tachogram["tachogram_hz"][row]))


def _long_rows(windows: Spans, pieces: list[tuple[int, str, Density]]) -> Spectra:
    lengths = np.array([len(density.frequency_hz) for *_, density in pieces], dtype=np.int64)
    rows = np.repeat(np.array([row for row, *_ in pieces], dtype=np.int64), lengths)
    columns = {
        "start": windows["start"][rows],
        "end": windows["end"][rows],
        "band": np.repeat(np.array([name for _, name, _ in pieces], dtype=str), lengths),
    }
    for name in Density._fields:
        columns[name] = np.concatenate([np.empty(0), *(getattr(each, name) for *_, each in pieces)])
    return Spectra(columns, fs=windows.fs, until=windows.until)
