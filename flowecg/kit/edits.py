"""A user's corrections to one record, and the CSV file that holds them."""

import csv
import functools
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from flowecg.kit.csv_rows import CsvRow, read_csv_rows
from flowecg.kit.errors import InputError, suggest
from flowecg.kit.payloads import BEAT_LABELS, Column, Indices
from flowecg.kit.quality import overlaps
from flowecg.kit.text import spreadsheet_safe

BEAT_ACTIONS = ("add", "delete", "label")
"""They name the beat at `sample`."""
EPISODE_ACTIONS = ("episode", "reject")
"""From `sample` to `end`, the finding in `label` holds, or does not."""
SPAN_ACTIONS = ("exclude", "usable", "segment", *EPISODE_ACTIONS, "strip")
ACTIONS = (*BEAT_ACTIONS, *SPAN_ACTIONS, "comment")
EDITS_FILE = "edits.csv"
EDITS_NODE = "--edits"
"""The name of the steps that apply the edits."""
MATCH_S = 0.05
"""An edit names the nearest beat within this time."""
_LARGEST_SAMPLE = 1 << 53
_LONGEST_TEXT = 10_000


@dataclass(frozen=True)
class Edit:
    """One correction. Positions are sample indices of the input.

    `label` is a beat's label, a finding's or a segment's name, a strip's caption, or the comment.
    """

    action: str
    sample: int
    end: int | None = None
    label: str = ""
    line: int = 0

    def checked(self) -> "Edit":
        """The edit as it will be read back from a file. Raises `InputError` if it is not valid."""
        action, label = self.action.casefold(), "\n".join(self.label.strip().splitlines())
        if action not in ACTIONS:
            raise InputError(f"unknown action {self.action!r:.40}. {suggest(action, ACTIONS)}")
        if action not in SPAN_ACTIONS and self.end is not None:
            names = "names one beat and " if action in BEAT_ACTIONS else ""
            raise InputError(f"{action} {names}takes no end. Write {action},{self.sample},,LABEL.")
        if action in SPAN_ACTIONS and (self.end is None or self.end <= self.sample):
            raise InputError(
                f"end {self.end} is not after sample {self.sample}. Swap or correct them."
            )
        if action in BEAT_ACTIONS:
            if (label or action == "label") and label.upper() not in BEAT_LABELS:
                raise InputError(f"unknown label {label!r:.40}. Use {', '.join(BEAT_LABELS)}.")
            label = label.upper()
        elif action in ("exclude", "usable") and label:
            raise InputError(f"{action} takes no label. Leave it empty.")
        elif action in ("segment", *EPISODE_ACTIONS) and not label:
            example = "its name, such as rest" if action == "segment" else "a finding's name"
            raise InputError(f"{action} needs a label. Give {example}.")
        elif len(label) > _LONGEST_TEXT:
            raise InputError(f"the text has over {_LONGEST_TEXT:,} characters. Shorten it.")
        return replace(self, action=action, label=label)


@dataclass(frozen=True)
class Edits:
    """The corrections of a run, in the order in which they apply: a later one wins.

    Positions are sample indices of the input. `context.edits_at(fs)` has them at another rate.
    """

    rows: tuple[Edit, ...] = ()
    path: Path | None = None

    def excludes(self, starts: ArrayLike, ends: ArrayLike) -> Column:
        """Whether each stretch, with both its ends, meets a span that the user has excluded."""
        return overlaps(*self.spans("exclude"), starts, ends)

    def confirms(self, samples: ArrayLike, fs: float) -> Column:
        """Whether the user added or labelled each beat. `fs` is the rate of the positions."""
        named = [each.sample for each in self.rows if each.action in ("add", "label")]
        at, reach = np.array(named, np.int64), MATCH_S * fs
        return overlaps(at - reach, at + reach + 1e-6, samples, samples)

    def spans(self, action: str, finding: str = "") -> tuple[Indices, Indices]:
        """The starts and ends, in order, of what later edits have left of an action's spans.

        `exclude` and `usable` overrule each other. So do `episode` and `reject` of one `finding`,
        and `exclude` takes back an earlier `episode`. Spans that overlap become one.
        """
        if (action, finding) not in self._spans:
            self._spans[action, finding] = self._left_of(action, finding)
        return self._spans[action, finding]

    def covers(self, action: str, samples: ArrayLike, finding: str = "") -> Column:
        """Whether each sample lies in one of these `spans`."""
        return overlaps(*self.spans(action, finding), samples, samples)

    def split(
        self, starts: Indices, ends: Indices, finding: str = ""
    ) -> tuple[Indices, Indices, Indices]:
        """Successive windows, cut where a `usable` span begins or ends, or an edit of `finding`.

        Gives the index of each part's window, and the parts' starts and ends.
        """
        actions = EPISODE_ACTIONS if finding else ("usable",)
        edges = np.concatenate([side for each in actions for side in self.spans(each, finding)])
        edges = np.setdiff1d(edges[overlaps(starts, ends, edges, edges)], starts)
        firsts = np.sort(np.append(starts, edges))
        return starts.searchsorted(firsts, "right") - 1, firsts, np.sort(np.append(ends, edges))

    def overruled(self, finding: str, samples: ArrayLike, values: Column) -> Column:
        """A rule's verdicts or probabilities, with 1 in the user's episodes and 0 where rejected.

        Where the rule could not judge, a rejection leaves its NaN.
        """
        values = np.where(self.covers("reject", samples, finding), values * False, values)
        return np.where(self.covers("episode", samples, finding), True, values)

    def error(self, edit: Edit, problem: str) -> InputError:
        """An error that names the file and the edit's line."""
        return InputError(f"{self.path}, line {edit.line}: {problem}")

    @property
    def findings(self) -> list[str]:
        """The names of the findings that have edits."""
        return list(dict.fromkeys(e.label for e in self.rows if e.action in EPISODE_ACTIONS))

    def named(self, action: str) -> list[Edit]:
        """The `segment` or `strip` edits, in order of time. Of two with one span, the later."""
        latest = {(each.sample, each.end): each for each in self.rows if each.action == action}
        return sorted(latest.values(), key=lambda each: each.sample)

    @property
    def comment(self) -> str:
        """The user's latest comment on the record."""
        return next((each.label for each in reversed(self.rows) if each.action == "comment"), "")

    def rescaled(self, scale: float) -> "Edits":
        """The same edits, for a signal with `scale` times the rate."""

        def moved(edit: Edit) -> Edit:
            if edit.end is None:
                return replace(edit, sample=round(edit.sample * scale))
            start, end = (math.ceil(round(each * scale, 6)) for each in (edit.sample, edit.end))
            return replace(edit, sample=start, end=end)

        return self if scale == 1 else replace(self, rows=tuple(map(moved, self.rows)))

    def _left_of(self, action: str, finding: str) -> tuple[Indices, Indices]:
        if action in EPISODE_ACTIONS:
            rivals = {(each, finding) for each in EPISODE_ACTIONS}
            rivals |= {("exclude", "")} if action == "episode" else set()
        else:
            rivals = {("exclude", ""), ("usable", "")}
        left: list[tuple[int, int]] = []
        for edit in self.rows:
            if (end := edit.end) is None or (edit.action, edit.label) not in rivals:
                continue
            start, added = edit.sample, []
            if edit.action == action:
                met = [at for each in left if each[0] < end and each[1] > start for at in each]
                added = [(start := min([start, *met]), end := max([end, *met]))]
            left = [part for each in left for part in outside(*each, start, end)] + added
        starts, ends = np.array(sorted(left), np.int64).reshape(-1, 2).T
        return starts, ends

    @functools.cached_property
    def _spans(self) -> dict[tuple[str, str], tuple[Indices, Indices]]:
        return {}


def outside(start: int, end: int, cut_start: int, cut_end: int) -> list[tuple[int, int]]:
    """The parts of a span that lie outside another."""
    if end <= cut_start or start >= cut_end:
        return [(start, end)]
    return [(first, stop) for first, stop in ((start, cut_start), (cut_end, end)) if first < stop]


def read_edits(path: Path) -> Edits:
    """The edits in a CSV file of `action,sample,end,label`. A bad row is refused with its line."""
    return Edits(tuple(map(_edit, read_csv_rows(path, ("action", "sample")))), path)


def edits_text(rows: Iterable[Edit]) -> str:
    """The content of a file that holds these edits."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("action", "sample", "end", "label"))
    writer.writerows((e.action, e.sample, e.end, _guarded(e.label)) for e in rows)
    return text.getvalue()


def _guarded(text: str) -> str:
    """With one apostrophe more if it would start a formula, or looks as if it had been guarded."""
    bare = text.lstrip("'")
    return text if spreadsheet_safe(bare) == bare else f"'{text}"


def _edit(row: CsvRow) -> Edit:
    action, label = row["action"].casefold(), row["label"]
    label = label[1:] if _guarded(label[1:]) == label else label
    is_placed = action in ACTIONS and (action != "comment" or row["sample"])
    sample = _position(row, "sample") if is_placed else 0
    end = _position(row, "end") if action in SPAN_ACTIONS else 0 if row["end"] else None
    try:
        return Edit(row["action"], sample, end, label, row.line).checked()
    except InputError as error:
        raise row.error(str(error)) from None


def _position(row: CsvRow, column: str) -> int:
    value = row.whole_number(column)
    if not 0 <= value < _LARGEST_SAMPLE:
        raise row.error(f"{column} is {row[column]:.40}. Give a sample index, counted from 0.")
    return value
