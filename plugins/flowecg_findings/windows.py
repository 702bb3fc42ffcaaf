"""What the beats of each window have in common: the figures that the rules are tested on."""

import math

import numpy as np

from flowecg import Column, Indices, Samples, Table, nan_medians, run_medians, standard_lead
from flowecg_findings.beats import BeatRows, channels_of

LARGEST_QRS_MV = 10.0
"""No heart gives a taller QRS, so the unit of one is wrong."""
_FEWEST_BEATS = 3
_SAME_QT_MS, _SAME_QRS_MS = 40.0, 20.0
_LEAST_CONDUCTED_SHARE = 0.7
_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms")
LEAD_FIGURES = {
    "j_point": "j_point_{}",
    "st_level": "st_level_{}",
    "q_amplitude": "q_amplitude_{}",
    "r_amplitude": "r_amplitude_{}",
    "s_amplitude": "s_amplitude_{}",
    "qrs_amplitude": "qrs_amplitude_{}",
    "qrs_area": "qrs_area_{}_ms",
    "s_ms": "s_ms",
    "r_peak_time_ms": "r_peak_time_ms",
}
"""The columns that differ by lead, and the parameters whose medians they are."""
MARKS = ("atypical_start", "atypical_end")


class WindowFigures(Table):
    """A row per window and channel. A figure is NaN where too few typical beats have it.

    `sample` is the window's last; `start` and `end` enclose its usable beats. Of the typical
    beats, `p_share` have a PR, whose median deviation is `pr_spread_ms`; of those with a QT,
    `qt_agreement` lie within 40 ms of the median, and `qrs_agreement` is the same for the QRS and
    20 ms. `conducted` is false if the typical beats are paced or ventricular.
    """

    column_names = (
        *("sample", "start", "end", "channel", "usable_beats", "atypical_beats", *MARKS, "paced"),
        *(
            "rr_ms",
            *_INTERVALS,
            "p_share",
            "pr_spread_ms",
            "qt_agreement",
            "unit",
            *LEAD_FIGURES,
            "qrs_depth",
            "qrs_active_ms",
            "qrs_agreement",
            "conducted",
        ),
    )


def no_windows(fs: float) -> WindowFigures:
    """A table without rows."""
    counted = ("sample", "start", "end", "usable_beats", "atypical_beats", *MARKS)
    kinds = dict.fromkeys(counted, "int64") | {"channel": "str", "unit": "str"}
    kinds |= {"paced": "bool", "conducted": "bool"}
    columns = {name: np.empty(0, kinds.get(name, "float64")) for name in WindowFigures.column_names}
    return WindowFigures(columns, fs=fs, until=0, marks=MARKS)


class WindowRows:
    """Whole windows of a `WindowFigures` table, of which there is at least one."""

    def __init__(self, windows: WindowFigures) -> None:
        self.table, self.channels = windows, channels_of(windows)
        self.leads = [standard_lead(name) for name in self.channels]

    def __getitem__(self, name: str) -> Column:
        """A figure that the leads share, by window."""
        return self.table[name][:: len(self.channels)]

    def by_channel(self, name: str) -> Column:
        """A figure as (windows, channels)."""
        return self.table[name].reshape(-1, len(self.channels))

    def in_lead(self, name: str, lead: str) -> Samples:
        """A figure of one standard lead, by window; NaN if the record lacks that lead."""
        values = self.by_channel(name)
        return values[:, self.leads.index(lead)] if lead in self.leads else values[:, 0] * np.nan


def shared_figures(beats: BeatRows, edges: Indices) -> dict[str, Column]:
    """By window, whose beats lie between `edges`: counts, extents and intervals."""
    is_typical = beats.typical
    voters, windows = len(beats.voters), len(edges) - 1
    by_voter = _typical_medians(beats, [beats[name] for name in _INTERVALS], edges)[
        ..., beats.voters
    ]
    intervals = _of_most(by_voter.reshape(-1, voters)).reshape(windows, len(_INTERVALS))

    by_beat = np.column_stack([_of_most(beats[name][:, beats.voters]) for name in _INTERVALS])
    by_beat[~is_typical] = np.nan
    pr_ms = by_beat[:, 0]
    pr_distance_ms, qrs_distance_ms, qt_distance_ms = np.abs(
        by_beat - intervals.repeat(np.diff(edges), axis=0)
    ).T

    def agreement(distance_ms: Samples, same_ms: float) -> Samples:
        known = np.maximum(totals(~np.isnan(distance_ms), edges), 1)
        return totals(distance_ms <= same_ms, edges) / known

    # The mean of two neighbours, whose median neither a pause nor bigeminy sways.
    pairs_ms = (beats.rr_ms + np.roll(beats.rr_ms, 1)) / 2
    pairs_ms[edges[edges < len(pairs_ms)]] = np.nan
    rr_ms, pr_spread_ms = run_medians(
        np.column_stack([pairs_ms, pr_distance_ms]), edges, _FEWEST_BEATS - 1
    ).T
    return {
        **dict(zip(("start", "end"), _extent(beats.samples, beats.usable, edges), strict=True)),
        **dict(zip(MARKS, _extent(beats.samples, beats.atypical, edges), strict=True)),
        "usable_beats": totals(beats.usable, edges),
        "atypical_beats": totals(beats.atypical, edges),
        "rr_ms": rr_ms,
        **dict(zip(_INTERVALS, intervals.T, strict=True)),
        "p_share": totals(~np.isnan(pr_ms), edges) / np.maximum(totals(is_typical, edges), 1),
        "pr_spread_ms": pr_spread_ms,
        "qt_agreement": agreement(qt_distance_ms, _SAME_QT_MS),
        "qrs_agreement": agreement(qrs_distance_ms, _SAME_QRS_MS),
    }


def lead_figures(beats: BeatRows, edges: Indices, unit: str) -> dict[str, Samples]:
    """The figures that differ by lead, as (windows, channels); NaN if `parameters` lacks them."""
    names = LEAD_FIGURES | {"qrs_active_ms": "qrs_active_ms"}
    columns = [beats.optional(name.format(unit)) for name in names.values()]
    medians = _typical_medians(beats, columns, edges)
    figures = dict(zip(names, medians.transpose(1, 0, 2), strict=True))
    return figures | {"qrs_depth": -np.minimum(figures["q_amplitude"], figures["s_amplitude"])}


def are_conducted(beats: BeatRows, labels: Column, halves: Indices, qrs_ms: Samples) -> Column:
    """By window, whether its typical beats are neither paced nor ventricular.

    `halves` are the edges of the half windows. Only the `labels` of each first half are known in
    time, so its conducted beats must also have the window's QRS width, `qrs_ms`.
    """
    is_conducted = beats.typical & ~np.isin(labels, ("V", "F", "P"))
    conducted, typical = (totals(each, halves)[::2] for each in (is_conducted, beats.typical))
    widths_ms = np.where(is_conducted, _of_most(beats["qrs_ms"][:, beats.voters]), np.nan)
    differs = np.abs(run_medians(widths_ms[:, None], halves, 1)[::2, 0] - qrs_ms) > _SAME_QRS_MS
    return np.asarray((conducted > _LEAST_CONDUCTED_SHARE * typical) & ~differs)


def totals(marked: Column, edges: Indices) -> Indices:
    """How many of the marked beats each window has."""
    return np.diff(np.concatenate([[0], np.cumsum(marked)])[edges])


def _typical_medians(beats: BeatRows, columns: list[Samples], edges: Indices) -> Samples:
    """(windows, columns, channels), where at least half of the typical beats have a value."""
    is_typical = beats.typical
    counts = beats["usable"] & ~beats["atypical"] & is_typical[:, None]
    fewest = np.maximum((totals(is_typical, edges) + 1) // 2, _FEWEST_BEATS)
    values = np.where(np.tile(counts, len(columns)), np.hstack(columns), np.nan)
    return run_medians(values, edges, fewest).reshape(len(edges) - 1, len(columns), -1)


def _of_most(by_lead: Samples) -> Samples:
    """Each row's median, if at least half of the leads have a value."""
    leads = by_lead.shape[1]
    if leads == 1:
        return by_lead[:, 0]
    return nan_medians(by_lead, 1, math.ceil(leads / 2))


def _extent(samples: Indices, marked: Column, edges: Indices) -> tuple[Indices, Indices]:
    """From each window's first marked beat to just after its last; 0 to 0 if it has none."""
    positions = np.append(samples[marked], 0)
    before = np.concatenate([[0], np.cumsum(marked)])[edges]
    has_any = np.diff(before) > 0
    return positions[before[:-1]] * has_any, (positions[before[1:] - 1] + 1) * has_any
