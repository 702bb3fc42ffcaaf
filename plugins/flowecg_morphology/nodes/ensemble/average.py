"""The node of the three-buffer ensemble averager."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Column,
    Indices,
    Join,
    Joined,
    Node,
    NodeSettings,
    Quality,
    RowQueue,
    Samples,
    Signal,
    Templates,
    UnusableSpans,
    known_until,
)
from flowecg_morphology.ensemble.buffers import (
    BEAT,
    Averager,
    GateSettings,
    avoid_gaps,
    commonest_shape,
)
from flowecg_morphology.ensemble.tables import Averaged, Matches, require_distinct

_BEFORE_S, _AFTER_S = 0.5, 0.8
_SHARE_BEFORE, _SHARE_AFTER = 1 / 4, 1 / 2
_USUAL_RR_S = 0.8
_COMPARED_RR_S = (0.4, 1.2)
_CORE_S = 0.12
# How near the stretch may come to a neighbour's R peak.
_CLEARANCE_S = 0.1
# Noise within this much of a beat makes it unusable.
_GUARD_BEFORE_S, _GUARD_AFTER_S = 0.25, 0.4
_SEED_BEFORE_S, _SEED_AFTER_S = 0.15, 0.3
_LONGEST_RR_S = 60.0
_WARN_ABOVE_UNUSABLE = 0.25


class EnsembleAverage(Node, name="ensemble.average"):
    """Keeps a template per lead, from the beats that correlate with it and lie in no bad span.

    `matches` has a row per beat and lead, which says whether the beat is usable and atypical.
    A bad span of `quality` also spoils a beat up to 400 ms before it. One of `coarse_quality`
    does not, so that no beat waits for the verdict on the long window after its own.
    """

    class Settings(NodeSettings):
        min_correlation: float = Field(0.8, ge=-1, le=1)
        """The gate: a beat that correlates less is atypical, and stays out of the template."""
        max_drop: float = Field(0.15, gt=0, le=2)
        """A beat is also atypical if its correlation is this far below the last beat's."""
        averaging: Literal["running", "pair"] = "running"
        """The running mean by count, or the mean of the beat and the template."""
        memory_beats: int | None = Field(64, ge=2)
        """The count at which the running mean stops growing, so that it follows slow change."""
        weigh_by_noise: bool = True
        """Whether an unusually noisy beat that passes the gate counts less in the running mean."""
        reseed_beats: int | None = Field(8, ge=2)
        """So many beats in a row of one other shape replace the template; `null` for never."""
        seed_s: float = Field(8.0, ge=0, le=60)
        """The commonest shape in this much signal at the start is the first to compare with."""
        min_before_ms: float = Field(420.0, ge=0, le=1000 * _BEFORE_S)
        """At least this much before R is averaged, if RR/4 is less."""
        min_after_ms: float = Field(600.0, ge=0, le=1000 * _AFTER_S)
        """At least this much after R is averaged, if RR/2 is less."""
        align_ms: float = Field(40.0, ge=0, le=100)
        """A beat that fails the gate is tried again at shifts up to this."""
        interval_s: float = Field(10.0, ge=0)
        """How often the template is given; 0 is after every typical beat."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.seed_s + self._after_s + 0.05

    @property
    def _after_s(self) -> float:
        return _AFTER_S + _CLEARANCE_S + self.settings.align_ms / 1000

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        ahead_s = {"coarse_quality": 0, "quality": _GUARD_AFTER_S}.get(port, self._after_s)
        return max(until_s, self.settings.seed_s) + ahead_s

    def start(
        self,
        signal: Signal,
        beats: Beats,
        quality: list[Quality] | None = None,
        coarse_quality: list[Quality] | None = None,
    ) -> None:
        require_distinct(signal.channels)
        settings, fs = self.settings, signal.fs
        self._fs, self._channels = fs, np.array(signal.channels, dtype=str)
        is_running = settings.averaging == "running"
        self._gate_settings = GateSettings(
            max_shift=int(settings.align_ms / 1000 * fs),
            give_every=round(settings.interval_s * fs),
            memory_beats=float(settings.memory_beats or math.inf) if is_running else 2.0,
            reseed_beats=float(settings.reseed_beats or math.inf),
            min_correlation=float(settings.min_correlation),
            max_drop=float(settings.max_drop),
            weigh_by_noise=settings.weigh_by_noise and is_running,
        )
        self._r_index = int(_BEFORE_S * fs)
        self._width = self._r_index + int(_AFTER_S * fs) + 1
        self._averagers = [Averager(self._width, self._gate_settings) for _ in signal.channels]
        before_s = _BEFORE_S + settings.align_ms / 1000
        self._join: Join[Beats] = Join(fs, before_s, self._after_s, neighbours=True, padded=False)
        self._queue, self._bad, self._coarse_bad = RowQueue(beats), UnusableSpans(), UnusableSpans()
        self._seed_end = math.floor(settings.seed_s * fs)
        self._no_rows: Averaged | None = None
        self._beats = 0
        self._unusable = np.zeros(len(signal.channels), np.int64)

    def process(
        self,
        signal: Signal,
        beats: Beats,
        quality: list[Quality] | None = None,
        coarse_quality: list[Quality] | None = None,
    ) -> Averaged:
        for bad, streams in ((self._bad, quality), (self._coarse_bad, coarse_quality)):
            for spans in streams or ():
                bad.add(spans)
        guarded = known_until(*quality or ()) - math.ceil(_GUARD_AFTER_S * self._fs)
        screened = min(guarded, known_until(*coarse_quality or ()))
        # The join keeps back the beats within its reach of what it is given.
        known = min(known_until(signal, beats), screened + self._join.after)
        # All the beats of the seed must come out of the join together.
        is_seed_whole = known > self._seed_end + self._join.after
        ready = self._join.push(signal, self._queue.push(beats, known if is_seed_whole else 0))
        until = ready.events.until
        if len(ready.events) or self._no_rows is None:
            templates, matches = self._gate(ready)
            self._no_rows = Averaged(templates.empty(), matches.empty())
        else:
            templates = self._no_rows.templates.take(slice(0), until=until)
            matches = self._no_rows.matches.take(slice(0), until=until)
        for bad in (self._bad, self._coarse_bad):
            bad.forget(until - _LONGEST_RR_S * self._fs)
        if signal.last and beats.last:
            self._warn_of_losses()
            templates = Templates.concat([templates, self._final_templates(signal.end)])
        return Averaged(templates, matches)

    def _gate(self, ready: Joined[Beats]) -> Averaged:
        samples, until = ready.events["sample"], ready.events.until
        rr_ms, usable = self._screen(ready.events)
        beats = np.tile(self._stretches(ready), (len(self._channels), 1))
        beats["high"][~usable] = 0
        given = [self._average(ready, lead, each) for lead, each in enumerate(beats)]
        is_usable = ~np.isnan(beats["correlation"])
        self._beats += len(samples)
        self._unusable += (~is_usable).sum(axis=1)
        columns = {
            "sample": np.repeat(samples, len(beats)),
            "channel": np.tile(self._channels, len(samples)),
            "usable": is_usable.T.ravel(),
            **{
                name: beats[name].T.flatten()
                for name in ("atypical", "correlation", "template_beats")
            },
            "rr_ms": rr_ms.T.ravel(),
        }
        leads, rows = np.nonzero(beats["gave_template"])
        order = np.argsort(rows, kind="stable")
        leads, rows, waveforms = leads[order], rows[order], np.concatenate(given)[order]
        counts = beats["template_beats"][leads, rows]
        templates = self._as_templates(samples[rows], leads, counts, waveforms, until)
        return Averaged(templates, Matches(columns, fs=self._fs, until=until))

    def _warn_of_losses(self) -> None:
        # By lead, since a finding may rest on the very leads that are lost.
        lossy = self._unusable > _WARN_ABOVE_UNUSABLE * self._beats
        if lossy.any():
            where = "" if lossy.all() else f" of {', '.join(self._channels[lossy])}"
            self.warn(
                f"{self._unusable[lossy].mean() / self._beats:.0%} of the beats{where} lie in "
                "noise or at a gap. They have no parameters, so a finding among them is not "
                "reported."
            )

    def _screen(self, beats: Beats) -> tuple[Samples, Column]:
        """By lead: the intervals that no bad span touches, and which beats are clear of them."""
        fs, samples = self._fs, beats["sample"]
        rr_ms = np.tile(beats["rr_ms"].astype(np.float64), (len(self._channels), 1))
        usable = np.ones(rr_ms.shape, bool)
        began = samples - np.round(np.fmin(beats["rr_ms"] / 1000, _LONGEST_RR_S) * fs)
        for bad, after_s in ((self._bad, _GUARD_AFTER_S), (self._coarse_bad, 0.0)):
            guard = samples - int(_GUARD_BEFORE_S * fs), samples + int(after_s * fs)
            for lead, channel in enumerate(self._channels if len(bad) else ()):
                rr_ms[lead, bad.touches(began, samples, channel)] = np.nan
                usable[lead] &= ~bad.touches(*guard, channel)
        return rr_ms, usable

    def _stretches(self, ready: Joined[Beats]) -> Column:
        """An array of `BEAT`, with the stretch to average and the stretch to correlate."""
        settings, rr_s = self.settings, ready.events["rr_ms"] / 1000
        next_s = np.where(ready.following < 0, np.inf, ready.following - ready.events["sample"])
        room_before = np.fmin(np.maximum(rr_s - _CLEARANCE_S, _CLEARANCE_S), _BEFORE_S)
        room_after = np.clip(next_s / self._fs - _CLEARANCE_S, _CLEARANCE_S, _AFTER_S)
        rr_s = np.where(np.isnan(rr_s), _USUAL_RR_S, rr_s)
        compared_s = np.clip(rr_s, *_COMPARED_RR_S)
        before_s = np.maximum(_SHARE_BEFORE * rr_s, settings.min_before_ms / 1000)
        after_s = np.maximum(_SHARE_AFTER * rr_s, settings.min_after_ms / 1000)

        def index(time_s: Samples) -> Indices:
            return (time_s * self._fs).astype(np.int64) + self._r_index

        beats = np.zeros(len(rr_s), BEAT)
        beats["sample"], beats["origin"] = ready.events["sample"], ready.offsets - self._r_index
        beats["low"] = index(-np.minimum(before_s, room_before))
        beats["high"] = index(np.minimum(after_s, room_after)) + 1
        beats["compared_low"] = np.maximum(index(-_SHARE_BEFORE * compared_s), beats["low"])
        beats["compared_high"] = np.minimum(index(_SHARE_AFTER * compared_s) + 1, beats["high"])
        beats["correlation"] = np.nan
        return beats

    def _average(self, ready: Joined[Beats], lead: int, beats: Column) -> Samples:
        if not len(beats):
            return np.empty((0, self._width))
        values, averager = ready.signal.lead(lead), self._averagers[lead]
        if not self._beats:
            early = (beats["high"] > 0) & (beats["sample"] < self._seed_end)
            self._seed(averager, values, ready.offsets[early], ready.events["rr_ms"][early])
        missing = np.flatnonzero(~np.isfinite(values) if ready.signal.has_gaps else [])
        gaps, core = np.concatenate([[-1], missing, [len(values)]]), int(_CORE_S * self._fs)
        avoid_gaps(gaps, beats, self._r_index, core, self._gate_settings.max_shift)
        return averager.add(values, beats)

    def _seed(self, averager: Averager, lead: Samples, offsets: Indices, rr_ms: Samples) -> None:
        around = np.arange(-int(_SEED_BEFORE_S * self._fs), int(_SEED_AFTER_S * self._fs) + 1)
        is_inside = (offsets + around[0] >= 0) & (offsets + around[-1] < len(lead))
        shapes, rr_ms = lead[offsets[is_inside, None] + around], rr_ms[is_inside]
        whole = np.ptp(shapes, axis=1) > 0
        if whole.any():
            shapes = shapes[whole]
            best, votes = commonest_shape(
                shapes, rr_ms[whole] / 1000, self.settings.min_correlation
            )
            averager.seed(shapes[best], self._r_index + around[0], votes)

    def _final_templates(self, end: int) -> Templates:
        waveforms, counts = map(
            np.array, zip(*(each.template() for each in self._averagers), strict=True)
        )
        leads = np.flatnonzero(counts)
        samples = np.full(len(leads), end - 1)
        return self._as_templates(samples, leads, counts[leads], waveforms[leads], end)

    def _as_templates(
        self, samples: Indices, leads: Indices, counts: Indices, waveforms: Samples, until: int
    ) -> Templates:
        columns = {
            "sample": samples,
            "channel": self._channels[leads],
            "count": counts,
            "r_index": np.full(len(samples), self._r_index),
            "waveform": waveforms,
        }
        return Templates(columns, fs=self._fs, until=until)
