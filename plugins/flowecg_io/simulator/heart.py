"""The heart as one electric dipole. Its axes point left, down and back; its unit is mV.

Each wave is a bump that is exactly zero outside its onset and offset, so its marks are true.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import Samples
from flowecg_io.simulator.settings import SimulatorSettings

BeatRows = NDArray[Any]

# A row per part of the QRS: onset, peak and offset in ms from R, then the dipole at the peak.
_NARROW_QRS = np.array(
    [
        [-42, -27, -10, -0.14, -0.09, -0.22],
        [-27, 0, 27, 1.35, 0.70, -0.10],
        [4, 26, 50, -0.22, -0.12, 0.70],
    ]
)
_WIDE_QRS = np.array(
    [
        [-68, -30, 0, 0.05, 0.12, 0.10],
        [-50, 0, 52, 0.55, 1.35, 0.90],
        [25, 56, 82, -0.12, -0.28, 0.05],
    ]
)
_P_DIPOLE = np.array([0.10, 0.11, -0.05])
_T_DIPOLE = np.array([0.28, 0.22, -0.20])
_WIDE_T_DIPOLE = np.array([-0.20, -0.45, -0.30])
_P_WIDTH_S = 0.1
_T_ONSET, _T_PEAK = 0.3, 0.72
"""As shares of the time from the end of QRS to the end of T."""
_SHARP, _ROUND = 2.0, 1.5
"""Powers of the sine that shapes a bump."""
_BREATH_DEPTH = 0.04
_SMALLEST_WAVE_MV = 0.02
_MARK_STEP_S = 0.00025


@dataclass(frozen=True)
class Wave:
    """One wave of every beat. `times_s` has rows of onset, peak and offset."""

    times_s: Samples
    dipoles: Samples
    power: float

    def heights(self, times_s: Samples) -> Samples:
        """The bump, from 0 to 1, at a row of times for each beat."""
        onset, peak, offset = self.times_s.T[:, :, None]
        phase = np.minimum((times_s - onset) / (peak - onset), (offset - times_s) / (offset - peak))
        heights: Samples = np.sin(np.maximum(phase, 0.0) * (math.pi / 2)) ** self.power
        return heights


class Heart:
    """The waves of some beats."""

    def __init__(self, beats: BeatRows, settings: SimulatorSettings) -> None:
        self._r_s = r_s = beats["time_s"][:, None]
        self._wide = wide = beats["label"][:, None] == "V"
        size = 1 + _BREATH_DEPTH * np.sin(math.tau * settings.hf_hz * r_s)
        parts = np.where(wide, _WIDE_QRS[:, None], _NARROW_QRS[:, None])
        self.qrs = [Wave(r_s + part[:, :3] / 1000, size * part[:, 3:], _SHARP) for part in parts]
        qrs_on, qrs_off = self.qrs[0].times_s[:, :1], self.qrs[-1].times_s[:, 2:]
        p_times = qrs_on - settings.pr_ms / 1000 + _P_WIDTH_S * np.array([0.0, 0.5, 1.0])
        self.p = Wave(p_times, size * np.where(beats["has_p"][:, None], _P_DIPOLE, 0.0), _ROUND)
        qt_s = settings.qtc_ms / 1000 * np.cbrt(beats["sinus_rr_s"][:, None])
        jt_s = qt_s - (_NARROW_QRS[-1, 2] - _NARROW_QRS[0, 0]) / 1000
        t_times = qrs_off + jt_s * np.array([_T_ONSET, _T_PEAK, 1.0])
        self.t = Wave(t_times, size * np.where(wide, _WIDE_T_DIPOLE, _T_DIPOLE), _ROUND)

    def dipole(self, start: int, end: int, fs: float) -> Samples:
        """The (samples, 3) dipole from sample `start` up to `end`."""
        total = np.zeros((3, end - start))
        for wave in (self.p, *self.qrs, self.t):
            width = math.ceil(np.ptp(wave.times_s, axis=1).max(initial=0.0) * fs) + 1
            samples = np.ceil(wave.times_s[:, :1] * fs).astype(np.int64) + np.arange(width)
            inside = (samples >= start) & (samples < end)
            heights = wave.heights(samples / fs)
            for axis, sizes in zip(total, wave.dipoles.T, strict=True):
                values = (heights * sizes[:, None])[inside]
                axis += np.bincount(samples[inside] - start, values, end - start)
        return total.T

    def marks_s(self, lead_vectors: Samples) -> dict[str, Samples]:
        """Each mark's time as (beats, leads); NaN where a lead does not show the wave."""
        narrow, wide = (_qrs_peaks_s(parts, lead_vectors) for parts in (_NARROW_QRS, _WIDE_QRS))
        q, r, s = self._r_s + np.where(self._wide, wide[:, None], narrow[:, None])
        every_lead = np.zeros(len(lead_vectors))
        return {
            **_wave_marks_s("p", self.p, lead_vectors),
            "qrs_on": self.qrs[0].times_s[:, :1] + every_lead,
            "q": q,
            "r": r,
            "s": s,
            "qrs_off": self.qrs[-1].times_s[:, 2:] + every_lead,
            **_wave_marks_s("t", self.t, lead_vectors),
        }


def _wave_marks_s(name: str, wave: Wave, lead_vectors: Samples) -> dict[str, Samples]:
    shown = np.abs(wave.dipoles @ lead_vectors.T) >= _SMALLEST_WAVE_MV
    return {
        f"{name}_{point}": np.where(shown, times_s[:, None], np.nan)
        for point, times_s in zip(("on", "peak", "off"), wave.times_s.T, strict=True)
    }


def _qrs_peaks_s(parts: Samples, lead_vectors: Samples) -> Samples:
    """Q, R and S from the beat's time, as (3, leads): the highest point and the dips beside it."""
    wave = Wave(parts[:, :3] / 1000, parts[:, 3:], _SHARP)
    times_s = np.arange(wave.times_s.min(), wave.times_s.max(), _MARK_STEP_S)
    leads = lead_vectors @ wave.dipoles.T @ wave.heights(times_s)
    has_r = leads.max(axis=1, keepdims=True) >= _SMALLEST_WAVE_MV
    before_r = (times_s < times_s[leads.argmax(axis=1), None]) | ~has_r
    sizes = np.stack([-leads * before_r, leads, -leads * ~before_r])
    return np.where(sizes.max(axis=2) >= _SMALLEST_WAVE_MV, times_s[sizes.argmax(axis=2)], np.nan)
