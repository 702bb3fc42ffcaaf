"""The figures of one window of a resting ECG, from its signal, beats and marks."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flowecg import GLOBAL_CHANNEL, Column, Events, Samples, Signal, nan_medians
from flowecg_findings.resting import rhythm
from flowecg_findings.resting.ecg import MEDIAN
from flowecg_findings.resting.measure import levels, measure
from flowecg_findings.resting.median_beat import (
    OFFSETS,
    ONSET,
    RATE_HZ,
    MedianBeat,
    median_beat,
    on_grid,
)

_FEWEST_BEATS = 3
_FLAT_SHARE, _NOISY_SHARE = 0.03, 0.3
_NOISE_SPAN = slice(ONSET - 25, ONSET + 90)
_FLUTTER_LEADS = ("II", "III", "aVF", "V1")


class WindowBeats(NamedTuple):
    """The beats of a window, with times in ms since the start of the stream."""

    peaks_ms: Samples
    rr_ms: Samples
    labels: Column
    onsets_ms: Samples
    p_marked_shares: Samples
    """Of the leads in which each beat's QRS is marked, those in which its P is too."""

    @classmethod
    def of(cls, beats: Events, waves: Events) -> "WindowBeats":
        """A beat's onset is its `global` mark, or else the median of the leads' marks."""
        is_own = beats["sample"][:, None] == waves["sample"]
        is_global = waves["channel"] == GLOBAL_CHANNEL
        voters = is_own & is_global if is_global.any() else is_own
        onsets = nan_medians(np.where(voters, waves["qrs_on"], np.nan), axis=1)
        with_p, with_qrs = (
            (is_own & ~is_global & ~np.isnan(waves[name])).sum(axis=1)
            for name in ("p_on", "qrs_on")
        )
        labels = beats.columns.get("label", np.full(len(beats), ""))
        to_ms = 1000 / beats.fs
        shares = with_p / np.where(with_qrs, with_qrs, np.nan)
        return cls(beats["sample"] * to_ms, beats["rr_ms"], labels, onsets * to_ms, shares)


def beat_counts(beats: WindowBeats, spikes_ms: Samples) -> tuple[dict[str, int], Column]:
    """The beats by origin, and which of them make the median beat."""
    has_spike, has_atrial_spike = rhythm.paced_beats(_usual_onsets_ms(beats), spikes_ms)
    if (other := rhythm.paced_beats(beats.onsets_ms, spikes_ms)[0]).sum() > has_spike.sum():
        has_spike = other
    is_paced = has_spike | (beats.labels == "P")
    is_ventricular = np.isin(beats.labels, ("V", "F")) & ~is_paced
    counts = {
        "beats": len(beats.labels),
        "labelled_beats": (~np.isin(beats.labels, ("", "Q"))).sum(),
        "ventricular_beats": is_ventricular.sum(),
        "supraventricular_beats": ((beats.labels == "S") & ~is_paced & ~has_atrial_spike).sum(),
        "paced_beats": is_paced.sum(),
        "spiked_beats": has_spike.sum(),
        "atrial_paced_beats": has_atrial_spike.sum(),
    }
    is_conducted = ~is_paced & ~is_ventricular
    if 2 * is_paced.sum() > len(is_paced):
        return counts, is_paced
    return counts, is_conducted if is_conducted.sum() >= _FEWEST_BEATS else is_ventricular


def shape_figures(
    signal: Signal,
    leads: Sequence[str | None],
    beats: WindowBeats,
    chosen: Column,
    intervals_ms: Sequence[float],
) -> dict[str, Any]:
    """Of the `chosen` beats, given their PR, QRS and QT: an array by lead, or a number for all."""
    waveforms = np.full((len(leads), len(OFFSETS)), np.nan)
    periodicity = cycle_ms = p_marked_share = math.nan
    chosen = chosen & ~np.isnan(beats.onsets_ms)
    if chosen.sum() >= _FEWEST_BEATS and intervals_ms[1] > 0:
        grid = on_grid(signal.data, signal.fs)

        def on_the_grid(times_ms: Samples) -> Samples:
            return (times_ms / 1000 - signal.start / signal.fs) * RATE_HZ

        onsets = on_the_grid(_usual_onsets_ms(beats, chosen)[chosen])
        waveforms = _readable(median_beat(grid, np.rint(onsets).astype(np.int64)))
        shown = [lead in _FLUTTER_LEADS for lead in leads] & ~np.isnan(waveforms[:, ONSET])
        if shown.any():
            periodicity, cycle_ms = rhythm.atrial_periodicity(
                grid[shown], on_the_grid(beats.peaks_ms), intervals_ms[1]
            )
        p_marked_share = float(np.nan_to_num(beats.p_marked_shares[chosen]).mean())
    by_lead = measure(waveforms, *intervals_ms)
    return {MEDIAN + name: values for name, values in by_lead.items()} | {
        "waveform": waveforms,
        "usual_height": float(nan_medians(by_lead["qrs_amplitude"])),
        "irregularity": rhythm.irregularity(beats.rr_ms[chosen & np.append(False, chosen)[:-1]]),
        "p_marked_share": p_marked_share,
        "atrial_periodicity": periodicity,
        "atrial_cycle_ms": cycle_ms,
        **_likeness(dict(zip(leads, waveforms, strict=True)), *intervals_ms[1:]),
    }


def _usual_onsets_ms(beats: WindowBeats, among: Column | slice = slice(None)) -> Samples:
    return np.asarray(beats.peaks_ms + nan_medians((beats.onsets_ms - beats.peaks_ms)[among]))


def _readable(median: MedianBeat) -> Samples:
    """The waveforms, with NaN for a lead that is flat, or whose beats differ as much as noise."""
    heights = np.ptp(median.waveforms[:, ONSET : ONSET + 40], axis=1)
    usual = nan_medians(heights, upper=True)
    noise = nan_medians(np.sqrt(np.square(median.residuals[..., _NOISE_SPAN]).mean(axis=2)))
    is_readable = (heights > _FLAT_SHARE * usual) & (
        noise < _NOISY_SHARE * np.fmax(heights, usual / 2)
    )
    return np.where(is_readable[:, None], median.waveforms, np.nan)


def _likeness(
    waveforms: dict[str | None, Samples], qrs_ms: float, qt_ms: float
) -> dict[str, float]:
    """The cosine between leads I and V6, which face the same way, in the QRS and after it."""
    pair = np.array([waveforms.get(lead, OFFSETS * np.nan) for lead in ("I", "V6")])
    cosines = {}
    for name, start_ms, end_ms in (("qrs", 0.0, qrs_ms), ("st_t", qrs_ms + 20, qt_ms)):
        one, other = levels(pair, np.linspace(start_ms, end_ms, 40))
        size = np.sqrt(np.square(one).sum() * np.square(other).sum())
        cosines[f"{name}_likeness"] = float((one * other).sum() / (size + 1e-30))
    return cosines
