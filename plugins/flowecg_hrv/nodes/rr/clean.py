"""The node that turns detected beats into normal-to-normal intervals."""

import math
from collections import Counter
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from flowecg import (
    Beats,
    Column,
    Indices,
    Node,
    NodeSettings,
    PipelineError,
    Quality,
    Samples,
    Spans,
    Table,
    UnusableSpans,
    known_until,
    overlaps,
)
from flowecg_hrv import artefacts
from flowecg_hrv.artefacts import CONTEXT_S, KINDS, LONGEST_SPLIT_S, Corrections, Limits
from flowecg_hrv.species import species_of
from flowecg_hrv.tally import RHYTHM_NAMES

_KIND_NAMES = np.array(KINDS)
_WARN_ABOVE_PERCENT = 5.0


class FibrillationSpans(Spans):
    """Spans whose column `fibrillation` is true in atrial fibrillation."""

    column_names = ("start", "end", "fibrillation")
    __slots__ = ()


class Changes(Table):
    """The intervals that were corrected or excluded."""

    column_names = ("sample", "time_s", "rr_ms", "nn_ms", "kind", "action")
    __slots__ = ()


class Cleaned(NamedTuple):
    intervals: Beats
    changes: Changes


class CleanIntervals(Node, name="rr.clean"):
    """Keeps the normal-to-normal intervals, by the beats' labels and then by their timing.

    `intervals` has the detected `rr_ms` beside the cleaned `nn_ms`, which is empty where the
    interval is excluded. `changes` lists every interval that was corrected or excluded.
    """

    class Settings(NodeSettings):
        correction: Literal["correct", "exclude", "labels", "none"] = "correct"
        """Whether to `correct` or `exclude` what the timing rules find. `labels` goes by the
        labels alone, and `none` keeps ectopic beats too. Gaps and unusable spans never count."""
        quartile_deviations: float = Field(5.2, gt=0, le=100)
        """The thresholds, in quartile deviations of the surrounding 91 beats."""
        min_threshold_ms: float | None = Field(None, gt=0, le=1000)
        """The floor of the thresholds, so that a steady rhythm is left alone; 50 for a human."""
        min_rr_ms: float | None = Field(None, gt=0)
        """A shorter interval is never normal; 250 for a human."""
        max_rr_ms: float | None = Field(None, gt=0, le=1000 * LONGEST_SPLIT_S)
        """A longer interval is never normal; 2500 for a human."""
        rhythm: Literal["sinus", "any"] = "sinus"
        """`any` keeps the intervals of atrial fibrillation and paced rhythm, as they are."""

        @model_validator(mode="after")
        def _ordered(self) -> Self:
            if (self.min_rr_ms or 0) >= (self.max_rr_ms or math.inf):
                raise ValueError("min_rr_ms must be below max_rr_ms")
            return self

    @property
    def lookahead_s(self) -> float:
        return CONTEXT_S + LONGEST_SPLIT_S + 1.0

    def start(
        self,
        beats: Beats,
        quality: Quality | None = None,
        fibrillation: FibrillationSpans | None = None,
    ) -> None:
        settings, species = self.settings, species_of(self.context.max_rate_bpm)
        self._limits = Limits(
            float(settings.quartile_deviations),
            float(settings.min_threshold_ms or 50 / species.speed),
            float(settings.min_rr_ms or species.min_rr_ms),
            float(settings.max_rr_ms or species.max_rr_ms),
        )
        if self._limits.min_rr_ms >= self._limits.max_rr_ms:
            raise PipelineError(
                f"min_rr_ms {self._limits.min_rr_ms:g} must be below max_rr_ms "
                f"{self._limits.max_rr_ms:g}. Set both."
            )
        self.record(species=species.name, **self._limits._asdict())
        self._held, self._edits = beats, self.context.edits_at(beats.fs)
        self._label_before_held = ""
        self._unusable, self._fibrillation = UnusableSpans(), UnusableSpans()
        self._judged = Corrections(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))
        self._counts: Counter[str] = Counter()
        self._no_rows = self._rows(beats, self._judged, 0)

    def process(
        self,
        beats: Beats,
        quality: Quality | None = None,
        fibrillation: FibrillationSpans | None = None,
    ) -> Cleaned:
        self._held = Beats.concat([self._held, beats])
        if quality:
            self._unusable.add(quality)
        if fibrillation and fibrillation["fibrillation"].any():
            is_sinus = ~fibrillation["fibrillation"].astype(bool)
            self._fibrillation.add(fibrillation.with_columns({"usable": is_sinus}))
        known = known_until(*(each for each in (beats, quality, fibrillation) if each is not None))
        # The extra samples keep a beat on the edge of the context from depending on rounding.
        context = math.ceil((CONTEXT_S + 0.1) * beats.fs) + 1
        settled = known - context
        until = max(settled - math.ceil(LONGEST_SPLIT_S * beats.fs), 0)
        until = beats.until if math.isinf(until) else int(until)
        first = len(self._judged.kind)
        stop = int(np.searchsorted(self._held["sample"], settled))
        if stop > first:
            self._judged = self._judge(first, stop)
            fresh = slice(first, len(self._judged.kind))
            cleaned = self._rows(self._held.take(fresh), self._judged.take(fresh), until)
        else:
            intervals, changes = self._no_rows
            cleaned = Cleaned(
                intervals.with_columns({}, until=until), changes.with_columns({}, until=until)
            )
        if math.isinf(known):
            self._report()
        else:
            self._forget(settled - context)
        return cleaned

    def _judge(self, first: int, stop: int) -> Corrections:
        held, limits = self._held, self._limits
        rr_ms = held["rr_ms"].astype(np.float64)
        time_s = held["time_s"].astype(np.float64)
        confirmed = self._edits.confirms(held["sample"], held.fs)
        kind, is_ectopic = self._kinds_before_timing(rr_ms)
        checks_timing = self.settings.correction in ("correct", "exclude")
        if checks_timing and "misplaced" in held:
            # The first held beat is only context, so the one before it does not matter.
            is_misplaced = np.append(False, held["misplaced"] & ~confirmed)
            is_untimed = (is_misplaced[1:] | is_misplaced[:-1]) & (kind == artefacts.NORMAL)
            kind[is_untimed] = artefacts.UNREADABLE
        is_kept = kind == artefacts.NORMAL
        sinus_ms = np.where(is_kept, rr_ms, np.nan)
        if self.settings.rhythm == "any":
            in_range = (rr_ms >= limits.min_rr_ms) & (rr_ms <= limits.max_rr_ms)
            is_plausible = in_range | (self.settings.correction == "none")
            is_kept |= (kind >= artefacts.FIBRILLATION) & is_plausible & ~is_ectopic
        corrections = Corrections(kind, np.where(is_kept, rr_ms, np.nan), np.ones_like(kind))
        for values, earlier in zip(corrections, self._judged, strict=True):
            values[:first] = earlier
        if checks_timing:
            stop = artefacts.correct_timing(
                time_s, sinus_ms, confirmed, limits, slice(first, stop), corrections
            )
        return corrections.take(slice(stop))

    def _kinds_before_timing(self, rr_ms: Samples) -> tuple[Indices, Column]:
        """Each held interval's kind by quality, rhythm and labels, and whether it is ectopic."""
        held = self._held
        kind = np.full(len(held), artefacts.NORMAL, np.int64)
        is_ectopic = np.zeros(len(held), bool)
        labels = np.append(self._label_before_held, _labels(held))

        def has(label: str) -> Column:
            is_so = labels == label
            return np.asarray(is_so[1:] | is_so[:-1])

        # Of two causes, the later one here is the one named.
        if "label" in held:
            if self.settings.correction != "none":
                is_ectopic = has("S") | has("V") | has("F")
                kind[is_ectopic] = artefacts.ECTOPIC
                kind[has("Q")] = artefacts.UNREADABLE
            kind[has("P")] = artefacts.PACED
        is_known = np.isfinite(rr_ms) & (rr_ms > 0)
        began = np.round(held["sample"] - np.minimum(rr_ms / 1000, CONTEXT_S) * held.fs)
        for name in self._edits.findings:
            if self.context.kind_of(name).irregular:
                is_inside = overlaps(*self._edits.spans("episode", name), began, held["sample"])
                is_atrial = name == "atrial_fibrillation"
                kind[is_inside] = artefacts.FIBRILLATION if is_atrial else artefacts.OTHER_RHYTHM
        for spans, cause in (
            (self._fibrillation, artefacts.FIBRILLATION),
            (self._unusable, artefacts.UNUSABLE),
        ):
            if len(spans):
                kind[spans.touches(began, held["sample"])] = cause
        kind[~is_known] = artefacts.GAP
        return kind, is_ectopic

    def _forget(self, before: float) -> None:
        if count := int(np.searchsorted(self._held["sample"], before)):
            self._label_before_held = str(_labels(self._held)[count - 1])
            self._held = self._held.take(slice(count, None))
            self._judged = self._judged.take(slice(count, None))
        for spans in (self._unusable, self._fibrillation):
            spans.forget(before - CONTEXT_S * self._held.fs)

    def _rows(self, beats: Beats, corrections: Corrections, until: int) -> Cleaned:
        kind, nn_ms, parts = corrections
        is_artefact = (kind >= artefacts.MISSED) & (kind <= artefacts.SHORT)
        if self.settings.correction == "exclude":
            nn_ms = np.where(is_artefact, np.nan, nn_ms)
        is_excluded = np.isnan(nn_ms)
        parts = np.where(is_excluded, 1, parts)
        judged = {name: beats[name] for name in Beats.required}
        judged |= {"nn_ms": nn_ms, "kind": _KIND_NAMES[kind]}

        changed = np.flatnonzero(is_artefact | (is_excluded & (kind != artefacts.GAP)))
        changes = {name: values[changed] for name, values in judged.items()}
        changes["nn_ms"] = np.where(parts[changed] == 0, np.nan, changes["nn_ms"])
        changes["action"] = _actions(Corrections(kind[changed], nn_ms[changed], parts[changed]))
        counts = np.bincount(kind[changed], minlength=len(KINDS)).tolist()
        self._counts.update(dict(zip(KINDS, counts, strict=True)))
        if self.settings.correction == "none":
            is_ectopic = np.isin(_labels(beats), ("S", "V", "F"))
            self._counts["kept ectopic"] += int((is_ectopic & ~is_excluded).sum())
        self._counts["intervals"] += int((kind != artefacts.GAP).sum())

        judged |= {"correction": np.full(len(kind), self.settings.correction)}
        intervals = _with_inserted_beats(judged | {"label": _labels(beats)}, parts, beats.fs)
        return Cleaned(
            Beats(intervals, fs=beats.fs, until=until), Changes(changes, fs=beats.fs, until=until)
        )

    def _report(self) -> None:
        if not (total := self._counts["intervals"]):
            self.summarise(rr_changed_percent=None, rr_unusable_percent=None)
            return
        percent = {kind: 100 * self._counts[kind] / total for kind in KINDS}
        changed = sum(percent[kind] for kind in KINDS if kind not in ("unusable", *RHYTHM_NAMES))
        self.summarise(rr_changed_percent=changed, rr_unusable_percent=percent["unusable"])
        if changed > _WARN_ABOVE_PERCENT:
            self.warn(
                f"{changed:.1f}% of the intervals were corrected or excluded, so HRV is doubtful. "
                "Look for arrhythmia or noise in the list of changes."
            )
        if kept := self._counts["kept ectopic"]:
            self.warn(
                f"HRV includes {kept} ectopic beats, since `correction` is none. Even a few "
                "inflate RMSSD and HF; `correction: labels` leaves them out."
            )
        for kind, name in RHYTHM_NAMES.items():
            if percent[kind] > _WARN_ABOVE_PERCENT and self.settings.rhythm == "sinus":
                self.warn(
                    f"{percent[kind]:.0f}% of the intervals lie in {name} and are left out of HRV. "
                    "The setting `rhythm: any` keeps them."
                )


def _labels(beats: Beats) -> Column:
    return beats["label"].astype("U1") if "label" in beats else np.full(len(beats), "", "U1")


def _actions(changes: Corrections) -> Column:
    kind, nn_ms, parts = changes
    action = np.full(len(kind), "interpolated")
    action[kind == artefacts.EXTRA] = "merged"
    action[parts > 1] = "split"
    action[parts == 0] = "removed"
    action[np.isnan(nn_ms)] = "excluded"
    return action


def _with_inserted_beats(
    columns: dict[str, Column], parts: Indices, fs: float
) -> dict[str, Column]:
    """Repeat each row `parts` times; the copies before the last are the beats that were missed."""
    if (parts == 1).all():
        return columns
    rows = {name: np.repeat(values, parts) for name, values in columns.items()}
    to_come = np.repeat(np.cumsum(parts), parts) - 1 - np.arange(parts.sum())
    is_inserted = to_come > 0
    earlier_s = np.where(is_inserted, to_come * rows["nn_ms"] / 1000, 0.0)
    rows["sample"] = rows["sample"] - np.round(earlier_s * fs).astype(np.int64)
    rows["time_s"] = np.where(is_inserted, rows["sample"] / fs, rows["time_s"])
    rows["rr_ms"] = np.where(is_inserted, np.nan, rows["rr_ms"])
    rows["label"][is_inserted] = ""
    return rows
