"""The simulator as a source."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowecg import BeatLog, Beats, Signal, Source, Table
from flowecg_io.simulator import rhythm
from flowecg_io.simulator.chair import Chair
from flowecg_io.simulator.fibrillation import fibrillation_dipole
from flowecg_io.simulator.heart import BeatRows, Heart
from flowecg_io.simulator.leads import Electrodes, random_for
from flowecg_io.simulator.settings import SimulatorSettings

# The record is made in blocks of its own, so that no draw depends on the run's chunk size.
_BLOCK_S = 60.0
_BEAT_REACH_S = 2.0


class TrueWaves(Table):
    column_names = (
        *("sample", "channel", "p_on", "p_peak", "p_off", "qrs_on", "q", "r", "s", "qrs_off"),
        *("t_on", "t_peak", "t_off"),
    )


class Simulated(NamedTuple):
    signal: Signal
    beats: Beats
    waves: TrueWaves


class Simulator(Source, name="source.simulator"):
    """A seeded ECG with its true beats and wave marks, on 1 lead, 12 leads or a chair's sensors.

    `beats` has a `label` (N, V or A). `waves` has a row per beat and channel; a wave under
    0.02 mV in a channel has no marks there. The record holds whole beats only.
    """

    class Settings(SimulatorSettings):
        pass

    def read(self) -> Iterator[Simulated]:
        settings, fs = self.settings, self.settings.fs
        device = Chair(settings) if settings.leads == "chair" else Electrodes(settings)
        length = max(round(settings.duration_s * fs), 1)
        block = round(_BLOCK_S * fs)
        log = BeatLog(fs)
        starts = range(0, length, block)
        for start, nearby in zip(starts, self._beats_by_block(block / fs), strict=False):
            end = min(start + block, length)
            nearby = nearby[Heart(nearby, settings).t.times_s[:, -1] <= (length - 1) / fs]
            times_s = np.arange(start, end) / fs
            dipole = Heart(nearby, settings).dipole(start, end, fs)
            data = device.measure(dipole + fibrillation_dipole(settings, times_s), times_s)
            samples = np.rint(nearby["time_s"] * fs)
            inside = (samples >= start) & (samples < end)
            beats = log.emit(samples[inside], end).with_columns({"label": nearby["label"][inside]})
            waves = self._waves(beats, Heart(nearby[inside], settings), device)
            yield Simulated(self.signal(data, fs, device.names, "mV"), beats, waves)

    def _beats_by_block(self, block_s: float) -> Iterator[BeatRows]:
        """For each block in turn, the beats whose waves may reach into it."""
        series = rhythm.beats(self.settings, random_for(self.settings.seed, "rhythm"))
        held = [next(series)]
        end_s = 0.0
        while True:
            end_s += block_s
            while held[-1][0] < end_s + _BEAT_REACH_S:
                held.append(next(series))
            rows = np.array(held, rhythm.BEAT)
            yield rows
            del held[: np.searchsorted(rows["time_s"], end_s - _BEAT_REACH_S)]

    @staticmethod
    def _waves(beats: Beats, heart: Heart, device: Chair | Electrodes) -> TrueWaves:
        marks = {
            name: np.rint(times_s.ravel() * beats.fs)
            for name, times_s in heart.marks_s(device.vectors).items()
        }
        columns = {
            "sample": np.repeat(beats["sample"], len(device.names)),
            "channel": np.tile(device.names, len(beats)),
        }
        return TrueWaves(columns | marks, fs=beats.fs, until=beats.until, marks=marks)
