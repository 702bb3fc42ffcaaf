"""The parameters of one beat or template, from its wave marks and its samples."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from flowecg import Column, Indices, Samples, kernel

MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_off", "t_on", "t_peak", "t_off")
_P_ON, _P_PEAK, _P_OFF, _QRS_ON, _QRS_OFF, _T_ON, _T_PEAK, _T_OFF = range(len(MARKS))

INTERVALS = {
    "pr_ms": ("p_on", "qrs_on"),
    "qrs_ms": ("qrs_on", "qrs_off"),
    "qt_ms": ("qrs_on", "t_off"),
    "p_ms": ("p_on", "p_off"),
    "pq_ms": ("p_off", "qrs_on"),
    "st_segment_ms": ("qrs_off", "t_on"),
    "t_ms": ("t_on", "t_off"),
    "jt_ms": ("qrs_off", "t_off"),
    "t_peak_end_ms": ("t_peak", "t_off"),
}
# `{}` stands for the unit of the signal.
_FROM_SAMPLES = (
    *("q_ms", "r_ms", "s_ms", "r_peak_time_ms"),
    *("p_amplitude_{}", "q_amplitude_{}", "r_amplitude_{}", "s_amplitude_{}", "t_amplitude_{}"),
    *("qrs_amplitude_{}", "qrs_area_{}_ms", "j_point_{}", "st_level_{}"),
)
_Q_MS, _R_MS, _S_MS, _R_TIME, _P, _Q, _R, _S, _T, _QRS, _AREA, _J, _ST = range(len(_FROM_SAMPLES))
MEASURED = (*INTERVALS, *_FROM_SAMPLES)
UNITLESS = (
    *("rr_ms", "heart_rate_bpm", "qtc_bazett_ms", "qtc_fridericia_ms", "sq_ms"),
    *(name for name in MEASURED if "{}" not in name),
    *("p_direction", "r_direction", "t_direction"),
)
"""The parameters whose names do not depend on the unit."""

OF_P = np.isin(MEASURED, ("pr_ms", "p_ms", "pq_ms", "p_amplitude_{}"))
_OF_T = np.isin(
    MEASURED, ("qt_ms", "st_segment_ms", "t_ms", "jt_ms", "t_peak_end_ms", "t_amplitude_{}")
)
# The parameters that are in doubt if PR, QRS or QT is. All of them rest on the QRS.
_DEPENDENTS = np.array([OF_P, np.ones(len(MEASURED), bool), _OF_T])
_PR_MS, _QT_MS, _T_PEAK_END_MS = map(MEASURED.index, ("pr_ms", "qt_ms", "t_peak_end_ms"))
_INTERVAL_STARTS, _INTERVAL_ENDS = (
    [MARKS.index(pair[side]) for pair in INTERVALS.values()] for side in (0, 1)
)

REACH_S = 1.0
"""A mark further than this from its beat is not measured."""
_BASELINE_S = 0.016
_SMOOTH_S = 0.008
# A deflection below this share of the QRS's height is not a wave.
_SMALLEST_WAVE = 0.03
_WITNESS_BEATS = 4
_WAVES = ("q", "r", "s")
_LEVEL_MARKS = [_QRS_ON, _P_ON, _P_PEAK, _T_PEAK, _QRS_OFF, _QRS_OFF]


def unit_suffix(unit: str) -> str:
    """How the names of amplitudes end."""
    return {"mV": "mv", "counts": "counts"}.get(unit, "raw")


def measure(lead: Samples | None, marks: Samples, fs: float, st_offset_s: float) -> Samples:
    """A row of `MEASURED` for each row of `MARKS`, which index `lead`. With no lead, intervals."""
    rows = np.full((len(marks), len(MEASURED)), np.nan)
    rows[:, : len(INTERVALS)] = (marks[:, _INTERVAL_ENDS] - marks[:, _INTERVAL_STARTS]) * (
        1000 / fs
    )
    if lead is None or not len(marks):
        return rows
    levels = np.full((len(_LEVEL_MARKS), len(marks)), np.nan)
    _mean_levels(lead, marks.T[_LEVEL_MARKS], _level_reaches(fs, st_offset_s), levels)
    baseline, before_p, p_peak, t_peak, j_point, st_level = levels
    found = np.full((len(_FROM_SAMPLES), len(marks)), np.nan)
    found[_P], found[_T] = p_peak - before_p, t_peak - baseline
    found[_J], found[_ST] = j_point - baseline, st_level - baseline
    onset, end = marks[:, _QRS_ON], marks[:, _QRS_OFF]
    is_whole = np.isfinite(baseline) & (onset < end) & (end + 0.5 < len(lead))
    onsets, ends = (np.where(is_whole, each + 0.5, -1).astype(np.int64) for each in (onset, end))
    peaks = np.zeros((len(_WAVES), len(marks)), np.int64)
    _find_peaks(lead, onsets, ends, baseline, peaks, found)
    amplitudes = found[_Q : _S + 1]
    widths = amplitudes * 0
    _widths(lead, onsets, ends, baseline, peaks, amplitudes, widths)
    found[_Q_MS : _S_MS + 1] = np.abs(widths)
    found[_R_TIME] = np.where(found[_R] > 0, peaks[_WAVES.index("r")] - onsets, np.nan)
    found[[_Q_MS, _R_MS, _S_MS, _R_TIME, _AREA]] *= 1000 / fs
    rows[:, len(INTERVALS) :] = found.T
    return rows


@functools.lru_cache(maxsize=16)
def _level_reaches(fs: float, st_offset_s: float) -> Samples:
    """For each of `_LEVEL_MARKS`, the first and last sample that is averaged around it."""
    before, around = (-_BASELINE_S, 0), np.array([-_SMOOTH_S, _SMOOTH_S])
    reaches_s = [before, before, around, around, (0, _SMOOTH_S), st_offset_s + around]
    return np.asarray(np.array(reaches_s) * fs)


@kernel(read_only=["lead"])
def _mean_levels(lead: Samples, marks: Samples, reaches: Samples, levels: Samples) -> None:
    for beat in range(marks.shape[1]):
        for level in range(len(marks)):
            start = marks[level, beat] + reaches[level, 0] + 0.5
            end = marks[level, beat] + reaches[level, 1] + 0.5
            if start >= 0 and end < len(lead):
                first, stop, total = int(start), int(end) + 1, 0.0
                for index in range(first, stop):
                    total += lead[np.uint64(index)]
                levels[level, beat] = total / (stop - first)


@kernel(read_only=["lead"])
def _find_peaks(
    lead: Samples,
    onsets: Indices,
    ends: Indices,
    baselines: Samples,
    peaks: Indices,
    found: Samples,
) -> None:
    """Q is the lowest point before the first upward wave, R the highest, S the lowest after."""
    for beat in range(len(onsets)):
        onset, stop, baseline = onsets[beat], ends[beat] + 1, baselines[beat]
        highest, lowest, area = -math.inf, math.inf, 0.0
        for index in range(onset, stop):
            value = lead[index] - baseline
            highest = value if value > highest else highest
            lowest = value if value < lowest else lowest
            area += value
        if onset < 0 or not abs(area) < math.inf:
            continue
        found[_QRS, beat], found[_AREA, beat] = highest - lowest, area
        least, rise = _SMALLEST_WAVE * (highest - lowest), onset
        while rise < stop and lead[rise] - baseline <= least:
            rise += 1
        for wave in range(len(peaks)):
            height, sign = least, 1.0 if wave == 1 else -1.0
            for index in range(rise if wave else onset, stop if wave else rise):
                if sign * (lead[index] - baseline) > height:
                    peaks[wave, beat], height = index, sign * (lead[index] - baseline)
            found[_Q + wave, beat] = sign * height if height > least else 0.0


@kernel(read_only=["lead"])
def _widths(
    lead: Samples,
    onsets: Indices,
    ends: Indices,
    baselines: Samples,
    peaks: Indices,
    amplitudes: Samples,
    widths: Samples,
) -> None:
    """The samples between the baseline crossings on either side of each peak, within the QRS."""
    for beat in range(len(onsets)):
        for side in range(2 * len(peaks)):
            wave, step = side // 2, 2 * (side % 2) - 1
            at, last = peaks[wave, beat] + step, amplitudes[wave, beat]
            while abs(last) > 0 and onsets[beat] <= at <= ends[beat]:
                value = lead[at] - baselines[beat]
                widths[wave, beat] += 1.0 if value * last > 0 else last / (last - value)
                last = value if value * last > 0 else 0.0
                at += step


def drop_p_within_t(templates: Samples, rr_ms: Samples) -> None:
    """Empty a P that begins before the last T's peak: a template alone can take that T for P."""
    to_t_peak_ms = templates[:, _QT_MS] - templates[:, _T_PEAK_END_MS]
    templates[np.ix_(templates[:, _PR_MS] + to_t_peak_ms > rr_ms, OF_P)] = np.nan


class TemplateCheck:
    """Finds where one lead's template contradicts a typical beat, and one of the last few too.

    The template lags a sudden change by many beats, and on a biphasic T its end can lie on the
    other lobe. A mean of the two would then be neither. A lone beat that is off is just noisy.
    """

    def __init__(self, tolerance_ms: float) -> None:
        self._tolerance_ms = tolerance_ms
        self._earlier_ms = np.full((_WITNESS_BEATS, len(_DEPENDENTS)), np.nan)

    def contradicted(
        self, beats: Samples, templates: Samples, is_typical: Column
    ) -> tuple[Indices, ...]:
        """The rows and columns of the templates' values that are not to be used."""
        own_ms = np.where(is_typical[:, None], beats[:, : len(_DEPENDENTS)], np.nan)
        series = np.concatenate([self._earlier_ms, own_ms])
        self._earlier_ms = series[-_WITNESS_BEATS:].copy()
        excess_ms = own_ms - templates[:, : len(_DEPENDENTS)]
        rows, intervals = np.nonzero(np.abs(excess_ms) > self._tolerance_ms)
        earlier_ms = series[rows + np.arange(_WITNESS_BEATS)[:, None], intervals]
        alike_ms = (earlier_ms - templates[rows, intervals]) * np.sign(excess_ms[rows, intervals])
        confirmed = (alike_ms > self._tolerance_ms).any(axis=0)
        which, columns = np.nonzero(_DEPENDENTS[intervals[confirmed]])
        return rows[confirmed][which], columns


def weigh(beat: Samples, template: Samples, weight: Samples) -> Samples:
    """The beat's values, moved toward the template's wherever that has one."""
    return np.where(np.isnan(template), beat, beat + weight[:, None] * (template - beat))


def with_derived(measured: Mapping[str, Column], rr_ms: Samples, unit: str) -> dict[str, Column]:
    """The columns of `MEASURED`, named for `unit`, and the parameters that follow from them."""
    qt_ms, st_level = measured["qt_ms"], measured["st_level_{}"]
    deepest = np.minimum(measured["q_amplitude_{}"], measured["s_amplitude_{}"])
    columns = {
        "rr_ms": rr_ms,
        "heart_rate_bpm": 60_000 / rr_ms,
        "qtc_bazett_ms": qt_ms / np.sqrt(rr_ms / 1000),
        "qtc_fridericia_ms": qt_ms / np.cbrt(rr_ms / 1000),
        "sq_ms": rr_ms - measured["qrs_ms"],
        **measured,
        "st_elevation_{}": np.maximum(st_level, 0),
        "st_depression_{}": np.maximum(-st_level, 0),
        "p_direction": np.sign(measured["p_amplitude_{}"]),
        "r_direction": np.sign(measured["r_amplitude_{}"] + deepest),
        "t_direction": np.sign(measured["t_amplitude_{}"]),
    }
    return {name.format(unit): values for name, values in columns.items()}


def unit_of(columns: Mapping[str, Column]) -> str:
    """The suffix that a table of parameters uses for its amplitudes."""
    prefix = "st_level_"
    return next((name.removeprefix(prefix) for name in columns if name.startswith(prefix)), "raw")
