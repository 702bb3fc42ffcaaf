"""The node `quality.windows`."""

from collections import Counter

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Column,
    Indices,
    Node,
    NodeSettings,
    Quality,
    Samples,
    Signal,
    WindowBatch,
    Windower,
    choose_leads,
    overlaps,
)
from flowecg_quality import features
from flowecg_quality.verdict import (
    GAP,
    HUMAN_MAX_RATE_BPM,
    MISSED,
    REASONS,
    TOO_FAST,
    USABLE,
    judge,
)

LEAST_USABLE_SHARE = 0.5


class WindowQuality(Quality):
    column_names = ("start", "end", "usable", "reason", "heart_rate_bpm")
    __slots__ = ()


class SignalQuality(Node, name="quality.windows"):
    """A verdict for each window: usable, with its heart rate, or the reason why not.

    The reasons are gap, flat, clipped, hum, too fast, noise, missed beats, no heartbeat and
    excluded, and those of the spans on `unusable`. The beats may come from any detector, and an
    irregular rhythm is no fault.
    """

    class Settings(NodeSettings):
        channel: str | int = "auto"
        """The leads to judge, as given to the detector. One good lead makes a window usable."""
        window_s: float = Field(10.0, ge=3, le=300)
        """The length of a window. A usable one holds at least two beats."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return Windower.end_s(until_s, self.settings.window_s)

    def start(self, signal: Signal, beats: Beats, unusable: Quality | None = None) -> None:
        self._chosen = choose_leads(self, signal.channels, self.settings.channel)
        self._fs, self._edits = signal.fs, self.context.edits_at(signal.fs)
        self._tempo = (self.context.max_rate_bpm or HUMAN_MAX_RATE_BPM) / HUMAN_MAX_RATE_BPM
        window_s = self.settings.window_s
        self._length = int(window_s * signal.fs)
        self._windows = Windower(signal.fs, window_s, before_s=window_s)
        self._held: list[Signal] = []
        self._given: list[tuple[float, float, str]] = []
        self._beats = self._usable_samples = 0
        self._intervals = self._intervals_us = self._unusable_until = 0
        self._reasons: Counter[str] = Counter()

    def process(
        self, signal: Signal, beats: Beats, unusable: Quality | None = None
    ) -> WindowQuality:
        # The windower only keeps time. Given the samples, it would copy every chunk.
        clock = signal.with_data(signal.data[:, :0], channels=())
        self._windows.add(clock, beats, *([] if unusable is None else [unusable]))
        self._held += [signal] if len(signal) else []
        self._beats += len(beats)
        if unusable is not None and len(unusable):
            self._note(unusable)
        if self._windows.ready:
            columns = self._judge(self._windows.take_all())
        else:
            kinds = (np.int64, np.int64, bool, REASONS.dtype, np.float64)
            columns = tuple(np.empty(0, kind) for kind in kinds)
        if signal.last and beats.last and (unusable is None or unusable.last):
            self._sum_up(signal.end)
        named = dict(zip(WindowQuality.column_names, columns, strict=True))
        return WindowQuality(named, fs=signal.fs, until=self._windows.until)

    def _note(self, spans: Quality) -> None:
        scale = self._fs / spans.fs
        for row in np.flatnonzero(~spans["usable"].astype(bool)):
            reason = str(spans["reason"][row]) if "reason" in spans else ""
            start, end = spans["start"][row] * scale, spans["end"][row] * scale
            self._given.append((start, end, reason or Quality.NOISE))

    def _judge(self, batch: WindowBatch) -> tuple[Column, ...]:
        beats = batch.chunks[1]
        samples = np.ascontiguousarray(beats["sample"], np.int64)
        # A short last window is judged together with the signal before it.
        starts = np.maximum(np.minimum(batch.starts, batch.ends - self._length), 0)
        windows = features.WindowBounds(
            starts, batch.ends, samples.searchsorted(starts), samples.searchsorted(batch.ends)
        )
        mean_rr_ms = features.mean_intervals_ms(beats["rr_ms"], windows)
        verdicts = np.concatenate(
            [
                self._judge_leads(signal, samples, windows, mean_rr_ms, part)
                for signal, part in self._cover(starts, batch.ends)
            ]
        )
        starts, ends = batch.starts, batch.ends
        if self._edits.rows:
            rows, starts, ends = self._edits.split(starts, ends)
            verdicts, mean_rr_ms = verdicts[rows], mean_rr_ms[rows]
            is_declared = self._edits.covers("usable", starts) & ~np.isin(verdicts, (USABLE, GAP))
            parts = features.WindowBounds(starts, ends, *samples.searchsorted([starts, ends]))
            mean_rr_ms[is_declared] = features.mean_intervals_ms(beats["rr_ms"], parts)[is_declared]
            verdicts[is_declared] = USABLE
        reasons, usable = REASONS.take(verdicts), verdicts == USABLE
        if self._given or self._edits.rows:
            reasons = self._overrule(reasons, starts, ends)
            usable = reasons == ""
        rates_bpm = np.where(usable, 60_000 / mean_rr_ms, np.nan)
        self._usable_samples += int((ends - starts) @ usable)
        self._count_intervals(beats, starts, ends, usable)
        self._reasons.update(reasons[~usable].tolist())
        return starts, ends, usable, reasons, rates_bpm

    def _count_intervals(
        self, beats: Beats, starts: Indices, ends: Indices, usable: Column
    ) -> None:
        """Add up those that end in these windows and lie wholly in usable ones."""
        samples, rr_ms = beats["sample"], beats["rr_ms"]
        began = np.rint(samples - rr_ms * self._fs / 1000)
        counts = (samples >= starts[0]) & (samples < ends[-1]) & (began >= self._unusable_until)
        counts &= ~overlaps(starts[~usable], ends[~usable], began, samples)
        self._intervals += int(counts.sum())
        # Whole microseconds add up alike in any chunks.
        self._intervals_us += int(np.rint(1000 * rr_ms[counts]).sum())
        self._unusable_until = int(ends[~usable].max(initial=self._unusable_until))

    def _cover(self, starts: Indices, ends: Indices) -> list[tuple[Signal, slice]]:
        """The signal of these windows. Only those that begin before the newest chunk are copied."""
        *older, newest = self._held
        seam = int(starts.searchsorted(newest.start))
        covered = [(newest, slice(seam, None))] if seam < len(starts) else []
        if seam:
            joined = Signal.concat([*older, newest.between(newest.start, int(ends[seam - 1]))])
            covered.insert(0, (joined, slice(seam)))
        needed = int(ends[-1]) - self._length
        self._held = [each.between(needed, each.end) for each in self._held if each.end > needed]
        return covered

    def _judge_leads(
        self,
        signal: Signal,
        beats: Indices,
        windows: features.WindowBounds,
        mean_rr_ms: Samples,
        part: slice,
    ) -> Indices:
        """The best verdict of any lead. Each judges only the windows that are still in question."""
        starts, ends, first_beats, end_beats = (bounds[part] for bounds in windows)
        windows = features.WindowBounds(
            starts - signal.start, ends - signal.start, first_beats, end_beats
        )
        beats, mean_rr_ms = beats - signal.start, mean_rr_ms[part]
        main, *others = self._chosen
        verdicts = judge(signal.lead(main), self._fs, self._tempo, beats, windows, mean_rr_ms)
        for lead in others:
            left = np.flatnonzero(verdicts != USABLE)
            if not len(left):
                break
            rest = features.WindowBounds(*(bounds[left] for bounds in windows))
            own = judge(signal.lead(lead), self._fs, self._tempo, beats, rest, mean_rr_ms[left])
            verdicts[left] = np.minimum(verdicts[left], own)
        return verdicts

    def _overrule(self, reasons: Column, starts: Indices, ends: Indices) -> Column:
        """Apply the spans that came on `unusable`, and those that the user has excluded."""
        for start, end, reason in reversed(self._given):
            reasons = np.where((starts < end) & (ends > start), reason, reasons)
        self._given = [span for span in self._given if span[1] > ends[-1]]
        return np.where(self._edits.excludes(starts, ends - 1), Quality.EXCLUDED, reasons)

    def _sum_up(self, samples: int) -> None:
        share = self._usable_samples / max(samples, 1)
        rate_bpm = (
            round(60e6 * self._intervals / self._intervals_us, 1) if self._intervals else None
        )
        self.summarise(usable_share=share, heart_rate_bpm=rate_bpm, beats=self._beats)
        if self._reasons[REASONS[TOO_FAST]]:
            self.warn(
                f"complexes come faster than max_rate_bpm, {self._tempo * HUMAN_MAX_RATE_BPM:g} a "
                "minute. For a small animal, raise it (--set max_rate_bpm=1000) or run the "
                "pipeline `mouse`. Otherwise check the sampling rate."
            )
        if self._reasons[REASONS[MISSED]]:
            self.warn(
                "the detector gave no beats for some narrow, regular complexes (`missed beats`). "
                "Unless they are pacing artefacts, try another, as with --set detect.use=qrs.vote."
            )
        why = ", ".join(reason for reason, _ in self._reasons.most_common()) or "no samples"
        if not self._usable_samples:
            distrust = " Do not rely on the beats found." if self._beats else ""
            self.warn(f"no usable ECG ({why}), so no heart rate.{distrust}")
        elif share < LEAST_USABLE_SHARE:
            self.warn(
                f"less than half of the record is usable ({int(100 * share)}%; the rest: {why}). "
                "The heart rate covers only that part; do not rely on the beats outside it."
            )
