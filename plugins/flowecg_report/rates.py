"""Heart rates and counts of beats, for the whole record and for its periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowecg import Column, Events, Samples, UnusableSpans, overlaps
from flowecg_report.episodes import Occurrences
from flowecg_report.spool import Spool
from flowecg_report.streams import Streams

RATE_INTERVALS = 8
"""The minimum and maximum rate are means over so many consecutive intervals."""
STANDSTILLS = ("pause", "asystole")
_HUMAN_MAX_RATE_BPM = 300.0
_SAME_BEAT_S = 0.15
_UNCERTAIN_BELOW, _NOISY_ABOVE = 0.7, 0.05


class Extreme(NamedTuple):
    rate_bpm: float
    time_s: float


class PeriodRates(NamedTuple):
    lowest_bpm: Samples
    mean_bpm: Samples
    highest_bpm: Samples


class BeatSeries:
    """The beats of a record, with the intervals that each figure can rely on.

    The mean rate is that of the usable intervals, as in the run's summary. The extremes, which one
    false or missed beat would set, take all the signal that was read, but no doubtful beat.
    """

    def __init__(self, streams: Streams, found: Sequence[Occurrences]) -> None:
        rows = streams.spools["beats"].whole("sample", "time_s", "rr_ms", "label", "confidence")
        self.times_s = rows["time_s"]
        self.labels = rows.columns.get("label", np.full(len(rows), ""))
        self.has_labels = bool((self.labels != "").any())
        is_unreadable = _beside(self.labels == "Q")
        is_unusable = _touches_unusable(rows, streams.spools.get("quality") or streams.readable)
        self._usable_ms = np.where(is_unusable | is_unreadable, np.nan, rows["rr_ms"])
        is_doubtful = is_unreadable | _touches_unusable(rows, streams.readable)
        is_doubtful |= _is_contradicted(rows, streams, found)
        if "confidence" in rows:
            # Either alone is common in a true tachycardia.
            is_uncertain = _beside(rows["confidence"] < _UNCERTAIN_BELOW)
            is_doubtful |= is_uncertain & _touches_unusable(rows, streams.readable, _NOISY_ABOVE)
        self._sure_ms = np.where(is_doubtful, np.nan, rows["rr_ms"])
        sums_ms = np.convolve(self._sure_ms, np.ones(RATE_INTERVALS))[: len(rows)]
        sums_ms[: RATE_INTERVALS - 1] = np.nan
        self._rates_bpm = 60_000 * RATE_INTERVALS / sums_ms
        own_bpm = self.rates(np.array([0, np.inf])).mean_bpm[0]
        self.mean_bpm: float = streams.journal.summary.get("heart_rate_bpm", own_bpm) or np.nan

    def extremes(self) -> dict[str, Extreme]:
        """The minimum and maximum rate, each with the time of its middle beat."""
        if np.isnan(self._rates_bpm).all():
            return {}
        found = {"minimum": np.nanargmin(self._rates_bpm), "maximum": np.nanargmax(self._rates_bpm)}
        return {
            name: Extreme(self._rates_bpm[at], self.times_s[at - RATE_INTERVALS // 2])
            for name, at in found.items()
        }

    def longest_interval(self) -> tuple[float, float] | None:
        """Its length in ms, and the time at which it begins."""
        if np.isnan(self._sure_ms).all():
            return None
        at = np.nanargmax(self._sure_ms)
        return self._sure_ms[at], self.times_s[at] - self._sure_ms[at] / 1000

    def counts(self, edges_s: Samples, label: str | None = None) -> Column:
        """The number of beats in each period, or of those with a label."""
        times_s = self.times_s if label is None else self.times_s[self.labels == label]
        return np.histogram(times_s, edges_s)[0]

    def rates(self, edges_s: Samples) -> PeriodRates:
        count = len(edges_s) - 1
        period = np.clip(np.searchsorted(edges_s, self.times_s, "right") - 1, 0, count - 1)
        lowest, highest = np.full((2, count), np.nan)
        np.fmin.at(lowest, period, self._rates_bpm)
        np.fmax.at(highest, period, self._rates_bpm)
        known = np.isfinite(self._usable_ms)
        total_ms = np.bincount(period[known], self._usable_ms[known], count)
        intervals = np.bincount(period[known], minlength=count)
        return PeriodRates(
            lowest, 60_000 * intervals / np.where(intervals, total_ms, np.nan), highest
        )


def _is_contradicted(beats: Events, streams: Streams, found: Sequence[Occurrences]) -> Column:
    """Whether each interval is beside one too short for a heart, or at odds with the findings."""
    rr_ms, ends_s = beats["rr_ms"], beats["time_s"]
    is_too_short = rr_ms < 60_000 / (streams.max_rate_bpm or _HUMAN_MAX_RATE_BPM)
    is_doubtful = _beside(is_too_short)
    is_doubtful[:-1] |= is_too_short[1:]
    # A rule on pauses reads the signal. Where it finds none in a long interval, beats were missed.
    limits_ms = (each.get("pause_ms", np.inf) for each in streams.journal.choices.values())
    lacks_beats = np.rint(rr_ms) >= min(limits_ms, default=np.inf)
    starts_s = ends_s - np.nan_to_num(rr_ms) / 1000
    for each in found:
        if each.kind.hides_rate:
            is_doubtful |= overlaps(each.starts_s, each.ends_s, starts_s, ends_s)
        elif each.name in STANDSTILLS and not each.is_possible:
            latest = np.searchsorted(each.starts_s, starts_s + _SAME_BEAT_S) - 1
            lacks_beats &= (latest < 0) | (each.ends_s[latest] < ends_s - _SAME_BEAT_S)
    return np.asarray(is_doubtful | lacks_beats)


def _beside(is_marked: Column) -> Column:
    """Whether each beat's interval begins or ends at a marked beat."""
    return np.asarray(is_marked | np.append(False, is_marked[:-1]))


def _touches_unusable(beats: Events, quality: Spool | None, noise_above: float = np.inf) -> Column:
    """Whether each beat's interval meets a span that is unusable, or likelier to be noise."""
    unusable = UnusableSpans()
    for chunk in quality or ():
        is_noisy = chunk.columns.get("noise", np.zeros(len(chunk))) > noise_above
        unusable.add(chunk.with_columns({"usable": chunk["usable"].astype(bool) & ~is_noisy}))
    return unusable.touches(np.append(beats["sample"][:1], beats["sample"][:-1]), beats["sample"])


def covered_s(starts_s: Samples, ends_s: Samples, edges_s: Samples) -> Samples:
    """How much of each period the spans cover."""

    def passed_s(times_s: Samples) -> Samples:
        ordered = np.sort(times_s)
        count = np.searchsorted(ordered, edges_s)
        return np.asarray(count * edges_s - np.append(0, np.cumsum(ordered))[count])

    return np.diff(passed_s(starts_s) - passed_s(ends_s))
