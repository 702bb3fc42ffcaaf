"""Turns what the user asks for into rows of edits.csv, and those back into words."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from flowecg.kit.edits import BEAT_ACTIONS, EPISODE_ACTIONS, MATCH_S, SPAN_ACTIONS, Edit
from flowecg.kit.errors import InputError, suggest
from flowecg.kit.findings import FindingKind
from flowecg.kit.payloads import BEAT_LABELS
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.episodes import Episode
from flowecg.viewer.records.history import Step
from flowecg.viewer.records.record import Record

Position = Annotated[int, Field(gt=-(2**53), lt=2**53)]


class Correction(BaseModel):
    """One action in the page."""

    model_config = ConfigDict(extra="forbid")

    action: (
        Literal["add", "delete", "move", "label", "label_family", "undo", "redo"]
        | Literal["exclude", "usable", "segment", "episode", "reject", "strip", "comment"]
    )
    sample: Position | None = None
    to: Position | None = None
    """Where a beat moves to, or where a span ends. `label` and `delete` take all its beats."""
    samples: list[Position] = []
    """The beats to label or delete, if they were picked one by one."""
    label: str = ""
    family: Position = 0
    replaces: Episode | None = None
    """The episode that is given another type or other ends."""
    step: int | None = None
    """Which step to undo, if not the last. `sample` is its place, in case the list has changed."""
    snap_lead: int | None = None
    """The lead whose nearest peak takes the place of a new beat's position."""


def step_for(correction: Correction, record: Record, rows: Sequence[Edit]) -> Step:
    """The rows to put after `rows`, the edits so far."""
    action, label = correction.action, correction.label
    if action == "comment":
        return (Edit(action, 0, label=label).checked(),)
    if action in SPAN_ACTIONS:
        return _span_step(correction, record)
    if action == "add":
        sample = _within(record, correction.sample)
        return (Edit("add", _free_place(record, record.beats, sample, correction.snap_lead)),)
    if action == "move":
        return _move_step(correction, record, rows)
    if action == "delete":
        return tuple(Edit("delete", sample) for sample in _beats_meant(correction, record))
    if label not in BEAT_LABELS:
        raise InputError(f"unknown label. {suggest(label, BEAT_LABELS)}")
    return tuple(Edit("label", sample, label=label) for sample in _beats_meant(correction, record))


def described(step: Step, kinds: Mapping[str, FindingKind]) -> str:
    first, last = step[0], step[-1]
    beats = f"{len(step):,} beats" if len(step) > 1 else "a beat"
    old, new = (
        kinds[each.label].title if each.label in kinds else each.label for each in (first, last)
    )
    return {
        ("label", "label"): f"labelled {beats} {last.label}",
        ("add", "add"): "added a beat",
        ("delete", "delete"): f"deleted {beats}",
        ("delete", "add"): "moved a beat",
        ("exclude", "exclude"): "excluded a span",
        ("usable", "usable"): "declared a span usable",
        ("segment", "segment"): f"drew the segment “{last.label:.60}”",
        ("episode", "episode"): f"confirmed {new}",
        ("reject", "reject"): f"rejected {old}",
        ("reject", "episode"): f"resized {new}" if old == new else f"changed {old} to {new}",
        ("strip", "strip"): "chose a strip for the report",
        ("comment", "comment"): f"{'wrote' if last.label else 'removed'} the comment",
    }.get((first.action, last.action), "made an edit")


def _span_step(correction: Correction, record: Record) -> Step:
    start, end = _within(record, correction.sample), min(correction.to or 0, record.samples)
    if end <= start:
        raise InputError("the span is empty. Mark both its ends.")
    step = [Edit(correction.action, start, end, correction.label)]
    if old := correction.replaces:
        step.insert(0, Edit("reject", _within(record, old.start), old.end, old.name))
    for name in (each.label for each in step if each.action in EPISODE_ACTIONS):
        if name not in record.kinds:
            raise InputError(f"unknown finding. {suggest(name, record.kinds)}")
    return tuple(each.checked() for each in step)


def _move_step(correction: Correction, record: Record, rows: Sequence[Edit]) -> Step:
    (sample,) = _present(record, [_within(record, correction.sample)])
    others = record.beats.take(record.beats.samples != sample)
    target = _free_place(record, others, _within(record, correction.to), correction.snap_lead)
    if target == sample:
        raise InputError("the beat is on that peak already. Hold Alt to put it beside the peak.")
    return Edit("delete", sample), Edit("add", target, label=_users_label(record, sample, rows))


def _beats_meant(correction: Correction, record: Record) -> list[int]:
    beats = record.beats
    if correction.action == "label_family":
        rows = np.flatnonzero(beats.families == correction.family)
        holder = f"family {correction.family}"
    elif correction.to is not None:
        rows = beats.between(_within(record, correction.sample), correction.to + 1)
        holder = "the span"
    else:
        return _present(record, correction.samples or [_within(record, correction.sample)])
    if not len(rows):
        raise InputError(f"{holder} has no beats.")
    return list(beats.samples[rows].tolist())


def _present(record: Record, samples: Sequence[int]) -> list[int]:
    if any(record.beats.nearest(each, 0) is None for each in samples):
        raise InputError("that beat is no longer there. Select it again.")
    return sorted(set(samples))


def _users_label(record: Record, sample: int, rows: Sequence[Edit]) -> str:
    """A label of the user's moves with its beat. The classifier gives its own anew."""
    naming = (row for row in reversed(rows) if row.action in BEAT_ACTIONS)
    return next(
        (row.label for row in naming if abs(row.sample - sample) <= MATCH_S * record.fs), ""
    )


def _within(record: Record, sample: int | None) -> int:
    if sample is None or not 0 <= sample < record.samples:
        raise InputError("that place is outside the record.")
    return sample


def _free_place(record: Record, beats: BeatList, sample: int, snap_lead: int | None) -> int:
    if snap_lead is not None:
        sample = record.signals.nearest_peak(snap_lead, sample)
    if beats.nearest(sample, MATCH_S * record.fs) is not None:
        raise InputError(f"there is a beat within {1000 * MATCH_S:.0f} ms of that place already.")
    return sample
