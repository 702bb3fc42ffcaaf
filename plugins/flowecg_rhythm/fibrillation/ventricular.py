"""Whether ventricular fibrillation is under way, second by second."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Column, Samples, Signal, kernel
from flowecg_rhythm.fibrillation import waveform
from flowecg_rhythm.fibrillation.network import mean_over_leads
from flowecg_rhythm.fibrillation.waveform import NETWORK

_SCREENED_BEFORE, _SCREENED_AFTER = 4, 2
_FEWEST_FRAMES = 3
# Judging so many windows costs about as much as starting on a new stretch.
_LONGEST_JOINED_GAP = 60
# An episode ends some log odds below the threshold: few at first, so that a burst of flutter ends
# promptly; then more with its age; and more again where an artefact hides the heart's signal.
_ESTABLISHED_S, _GROWTH_S = 12, 60
_FIRST_DROP, _DROP_BY_AGE, _DROP_IF_HIDDEN, _DROP_IF_LARGER = 0.4, 4.0, 3.0, 6.0
# Chest compressions can look like wide beats, but are larger than the fibrillation before them.
_LARGER, _SIZE_UPDATE = math.log(1.6), 0.15
# For how long an episode may rest on hidden signal (a cycle of compressions), or on none at all.
_LONGEST_HIDDEN_S, _LONGEST_MISSING_S = 120, 12


class VentricularJudge:
    """Judges the windows of a stream in turn."""

    def __init__(self, threshold: float) -> None:
        self._begin_above = math.log(threshold / (1 - threshold))
        self._judged = 0
        self._episode = np.zeros(3)  # Its age and unread time in seconds, and its log amplitude.

    def judge(self, signal: Signal, count: int) -> tuple[Samples, Column]:
        """The log odds of the next `count` windows, and which lie in an episode.

        `signal` holds their margins too. The log odds are minus infinity where every lead plainly
        shows beats, and NaN where none has a signal. The screen never ends an episode, since the
        steep edges of an artefact look like beats to it.
        """
        leads = [signal.lead(index) for index in range(len(signal.channels))]
        first, margins = self._judged, _SCREENED_BEFORE + _SCREENED_AFTER
        screened = (signal.start, signal.fs, first - _SCREENED_BEFORE, count + margins)
        by_frame = np.fmax.reduce([waveform.evenness(lead, *screened) for lead in leads])
        evenness = np.fmax.reduce(sliding_window_view(by_frame, count))
        log_odds, holds = np.where(np.isnan(evenness), np.nan, -np.inf), np.zeros(count, bool)
        is_suspect, end = evenness > waveform.LEAST_EVENNESS, 0
        while (part := self._next_stretch(is_suspect, end)).start < (end := part.stop):
            stretch = (signal.start, signal.fs, first + part.start, end - part.start)
            measured = _from_network(leads, *stretch)
            verdicts = (is_suspect[part], log_odds[part], holds[part])
            _follow(measured, self._begin_above, self._episode, *verdicts)
        self._judged += count
        return log_odds, holds

    def _next_stretch(self, is_suspect: Column, at: int) -> slice:
        """The next windows from `at` on that need the network; empty if there are none."""
        if self._episode[0]:
            return slice(at, min(at + _LONGEST_JOINED_GAP, len(is_suspect)))
        suspects = at + np.flatnonzero(is_suspect[at:])
        ends = suspects[np.diff(suspects, append=np.inf) > _LONGEST_JOINED_GAP] + 1
        return slice(suspects[0], ends[0]) if len(suspects) else slice(at, at)


def compile_kernels(fs: float) -> None:
    """By judging a second of flutter."""
    VentricularJudge(0.5).judge(Signal(np.sin(30 * np.arange(0, 3, 1 / fs)), fs), 1)


@kernel
def _follow(
    measured: Samples,
    begin_above: float,
    episode: Samples,
    is_suspect: Column,
    log_odds: Samples,
    holds: Column,
) -> None:
    age, unread, usual_size = episode[0], episode[1], episode[2]
    for window in range(len(holds)):
        of_hidden, size = measured[1, window], measured[2, window]
        if age or is_suspect[window]:
            log_odds[window] = measured[0, window]
        if log_odds[window] > begin_above and not math.isnan(size):
            usual_size = usual_size + _SIZE_UPDATE * (size - usual_size) if age > 1 else size
        grown = min(max(age - _ESTABLISHED_S, 0.0) / _GROWTH_S, 1.0)
        shortfall = begin_above - _FIRST_DROP * (age > 0) - _DROP_BY_AGE * grown - log_odds[window]
        if shortfall < 0:
            holds[window], unread = True, 0.0
        elif age > _ESTABLISHED_S:
            is_missing, is_larger = math.isnan(shortfall), size > usual_size + _LARGER
            excused = _DROP_IF_LARGER if is_larger else _DROP_IF_HIDDEN / (1 + math.exp(-of_hidden))
            unread += _LONGEST_HIDDEN_S / _LONGEST_MISSING_S if is_missing else 1.0
            holds[window] = (is_missing or shortfall < excused) and unread <= _LONGEST_HIDDEN_S
        age = age + 1 if holds[window] else 0.0
    episode[0], episode[1], episode[2] = age, unread, usual_size


def _from_network(
    leads: list[Samples], start: int, fs: float, first_window: int, count: int
) -> Samples:
    """Rows with the log odds of fibrillation, those of a hidden signal, and the log amplitude."""
    first, frames = first_window - NETWORK.before, NETWORK.before + count + NETWORK.after
    by_lead, sizes = [], np.empty((frames, len(leads)))
    for index, lead in enumerate(leads):
        features, sizes[:, index] = waveform.frame_features(lead, start, fs, first, frames)
        usable = np.isfinite(sizes[:, index])
        by_lead.append(np.column_stack([NETWORK.embed(features) * usable[:, None], usable]))
    totals = np.stack(by_lead, axis=1)

    def usable_within(reach: int) -> Column:
        firsts = range(NETWORK.before - reach, NETWORK.before + reach + 1)
        return np.asarray(np.sum([totals[each : each + count, :, -1] for each in firsts], axis=0))

    seen = (usable_within(1) > 0) & (usable_within(NETWORK.after) >= _FEWEST_FRAMES)
    outputs, sizes = NETWORK.log_odds(totals), sizes[NETWORK.before :][:count]
    rows = [mean_over_leads(outputs[..., index], seen) for index in range(2)]
    return np.array([*rows, mean_over_leads(sizes, np.isfinite(sizes))])
