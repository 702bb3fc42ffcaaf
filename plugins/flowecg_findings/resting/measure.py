"""The waves of each lead's median beat, between the marks that all leads share."""

import numpy as np

from flowecg import Column, Samples
from flowecg_findings.resting.median_beat import OFFSETS, STEP_MS

TIME_MS = OFFSETS * STEP_MS
_SMALLEST_WAVE = 0.025  # Of the usual lead's QRS height: about 30 µV.
_EARLY_MS, _EARLY_R_MS, _ST_OFFSET_MS, _P_MS = 36, 52, 60.0, 110.0
_T_SHARES = (0.35, 0.95)
"""Where the T wave's peaks are looked for, from the J point to the T end."""


def measure(waveforms: Samples, pr_ms: float, qrs_ms: float, qt_ms: float) -> dict[str, Samples]:
    """Each figure by lead, NaN where the lead or a needed interval is. Absent waves are 0."""
    t_ms = qrs_ms + (qt_ms - qrs_ms) * np.linspace(*_T_SHARES, 25)
    t_wave = levels(waveforms, t_ms)
    t_highest, t_lowest = t_wave.max(axis=1), t_wave.min(axis=1)
    p_wave = levels(waveforms, np.linspace(0, min(_P_MS, pr_ms), 20) - pr_ms)
    p_wave -= np.linspace(p_wave[:, 0], p_wave[:, -1], p_wave.shape[1], axis=1)
    p_highest, p_lowest = p_wave.max(axis=1), p_wave.min(axis=1)
    return _qrs_waves(
        levels(waveforms, np.arange(qrs_ms + 1) if qrs_ms > 0 else np.array([np.nan]))
    ) | {
        "p_amplitude": np.where(p_highest > -p_lowest, p_highest, p_lowest),
        "j_point": levels(waveforms, qrs_ms + np.arange(0, 9.0, 4)).mean(axis=1),
        "st_level": levels(waveforms, qrs_ms + _ST_OFFSET_MS + np.arange(-8.0, 9, 4)).mean(axis=1),
        "t_amplitude": np.where(t_highest > -t_lowest, t_highest, t_lowest),
        "t_highest": t_highest,
    }


def levels(waveforms: Samples, times_ms: Samples) -> Samples:
    """(leads, times), counted from the QRS onset."""
    return np.array([np.interp(times_ms, TIME_MS, lead) for lead in waveforms])


def _qrs_waves(qrs: Samples) -> dict[str, Samples]:
    """From (leads, ms). Q is a fall before any rise, so a QS complex is all Q."""
    heights, time_ms = np.ptp(qrs, axis=1), np.arange(qrs.shape[1])
    is_known = ~np.isnan(heights)
    least = _SMALLEST_WAVE * np.median(heights[is_known]) if is_known.any() else np.inf
    has_risen = np.logical_or.accumulate(qrs > least, axis=1)
    is_down, r_ms = qrs < -least, qrs.argmax(axis=1)

    def peak(sign: int, where: Column) -> Samples:
        return np.asarray(sign * np.where(where & (sign * qrs > least), sign * qrs, 0).max(axis=1))

    waves = {
        "q_amplitude": peak(-1, ~has_risen),
        "r_amplitude": peak(1, has_risen),
        "s_amplitude": peak(-1, has_risen),
        "qrs_depth": -peak(-1, is_down),
        "late_r_amplitude": peak(1, np.logical_or.accumulate(is_down, axis=1)),
        "early_r_amplitude": qrs[:, :_EARLY_R_MS].max(axis=1),
        "q_ms": (is_down & ~has_risen).sum(axis=1),
        "s_ms": (is_down & has_risen & (time_ms > r_ms[:, None])).sum(axis=1),
        "r_peak_time_ms": np.where(has_risen[:, -1], r_ms, np.nan),
        "qrs_amplitude": heights,
        "qrs_area": qrs.sum(axis=1),
        "early_level": qrs[:, :_EARLY_MS].mean(axis=1),
    }
    return {name: np.where(is_known, values, np.nan) for name, values in waves.items()}
