"""A result's edits.csv, with undo and redo."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flowecg.kit.edits import BEAT_ACTIONS, EDITS_FILE, MATCH_S, Edit, edits_text, read_edits
from flowecg.kit.errors import FlowecgError, InputError
from flowecg.kit.payloads import Indices
from flowecg.kit.quality import overlaps
from flowecg.runtime.folder import numbered, write_whole, writing
from flowecg.viewer.tables import is_inside

Step = tuple[Edit, ...]
"""The rows that one action of the user wrote."""
_ORIGINAL_STEM = "edits-original"
_STEPS_FILE = ".edit-steps.json"
"""The number of rows in each step, kept only where their form does not tell it."""
_FEWEST_FAMILY_ROWS = 20
_LONGEST_MOVE_S = 0.25


class History:
    """Each change is on disk before it is in memory. The file may also be changed by others.

    Several tabs may edit at once. Each undoes its own steps, and those of earlier sittings.
    """

    def __init__(self, folder: Path, fs: float, applied: Sequence[Edit]) -> None:
        """Without a file, it starts from the edits that the result was made with."""
        self._path, self._fs = folder / EDITS_FILE, fs
        self._stamp: tuple[int, ...] | None = None
        self._is_own_file = False
        self._begin_with(applied)
        self.problem = ""
        self.refresh()

    @property
    def rows(self) -> list[Edit]:
        return list(itertools.chain.from_iterable(self.steps))

    def refresh(self) -> bool:
        """Take up the file if it has changed, and say whether it has."""
        if (stamp := file_stamp(self._path)) == self._stamp:
            return False
        self._stamp, self.problem, self._is_own_file = stamp, "", False
        self._begin_with(())
        try:
            if stamp and not is_inside(self._path.parent, self._path):
                raise InputError(f"{EDITS_FILE} is a link out of the folder. Copy the file here.")
            self._begin_with(read_edits(self._path).rows if stamp else ())
        except FlowecgError as error:
            self.problem = f"{error} Until then, nothing can be edited."
        return True

    def add(self, step: Step, tab: str = "") -> None:
        self._append(step, tab)
        self.undone[tab].clear()

    def latest(self, tab: str) -> int | None:
        """The step that this tab would undo next."""
        own = (at for at in reversed(range(len(self.steps))) if self._tabs[at] in ("", tab))
        return next(own, None)

    def undo(self, tab: str, index: int | None = None) -> Step:
        """Take back the tab's latest step, or the given one, if no later one builds on it."""
        if (index := self.latest(tab) if index is None else index) is None:
            others = " in this tab. The list of edits can undo those of another" * bool(self.steps)
            raise InputError(f"there is nothing to undo{others}.")
        step, later = self.steps[index], self.steps[index + 1 :]
        mine, theirs = _beats_named([step]), _beats_named(later)
        reach = MATCH_S * self._fs
        if overlaps(theirs - reach, theirs + reach + 1, mine, mine).any():
            raise InputError("a later edit changes the same beat. Undo that one first.")
        self._save([*self.steps[:index], *later])
        del self._tabs[index]
        self.undone[tab].append(step)
        return step

    def redo(self, tab: str) -> Step:
        if not self.undone[tab]:
            raise InputError("there is nothing to redo.")
        self._append(self.undone[tab][-1], tab)
        return self.undone[tab].pop()

    def changes_since(self, applied: Sequence[Edit]) -> int:
        """How many steps were made or undone since a run with these edits."""
        if list(applied) == (rows := self.rows):
            return 0
        before, now = set(applied), set(rows)
        made = sum(not before.issuperset(step) for step in self.steps)
        return max(made + len(self._steps_by_form([row for row in applied if row not in now])), 1)

    def ensure_saved(self) -> None:
        if self.steps and not self._stamp:
            self._save(self.steps)

    def _begin_with(self, rows: Sequence[Edit]) -> None:
        rows = [replace(row, line=0) for row in rows]
        self.steps: list[Step] = self._stored_steps(rows) or self._steps_by_form(rows)
        self._tabs = [""] * len(self.steps)
        self.undone: dict[str, list[Step]] = defaultdict(list)

    def _append(self, step: Step, tab: str) -> None:
        self._save([*self.steps, step])
        self._tabs.append(tab)

    def _keep_foreign_file(self) -> None:
        """A file from another program may hold more than we write back, such as notes."""
        with writing(self._path):
            if self._path.read_bytes() != edits_text(self.rows).encode():
                stems = numbered(self._path.with_name(_ORIGINAL_STEM))
                copies = (each.with_suffix(".csv") for each in stems)
                shutil.copyfile(self._path, next(e for e in copies if not os.path.lexists(e)))

    def _save(self, steps: list[Step]) -> None:
        if self._stamp and not self._is_own_file:
            self._keep_foreign_file()
        rows, steps_path = list(itertools.chain(*steps)), self._path.with_name(_STEPS_FILE)
        text = edits_text(rows)
        if steps == self._steps_by_form(rows):
            with writing(steps_path):
                steps_path.unlink(missing_ok=True)
        else:
            write_whole(steps_path, json.dumps({_digest(text): list(map(len, steps))}))
        write_whole(self._path, text)
        self.steps, self._stamp, self._is_own_file = steps, file_stamp(self._path), True

    def _stored_steps(self, rows: Sequence[Edit]) -> list[Step]:
        """None unless they were stored for just these rows."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(self._path.with_name(_STEPS_FILE).read_bytes())
            ends = itertools.accumulate(stored[_digest(edits_text(rows))], initial=0)
            steps = [tuple(rows[first:stop]) for first, stop in itertools.pairwise(ends)]
            if all(steps) and list(itertools.chain(*steps)) == rows:
                return steps
        return []

    def _steps_by_form(self, rows: Sequence[Edit]) -> list[Step]:
        """Each row is a step, but for a move and for a long run of one label, as of a family."""
        runs: list[list[Edit]] = []
        for row in rows:
            if runs and self._continues(runs[-1][-1], row):
                runs[-1].append(row)
            else:
                runs.append([row])
        steps: list[Step] = []
        for run in runs:
            by_hand = run[0].action == "label" and len(run) < _FEWEST_FAMILY_ROWS
            steps += [(row,) for row in run] if by_hand else [tuple(run)]
        return steps

    def _continues(self, earlier: Edit, later: Edit) -> bool:
        if (earlier.action, later.action) == ("delete", "add"):
            return abs(later.sample - earlier.sample) <= _LONGEST_MOVE_S * self._fs
        same_label = earlier.action == later.action == "label" and earlier.label == later.label
        return same_label and later.sample > earlier.sample


def _beats_named(steps: Sequence[Step]) -> Indices:
    return np.array([e.sample for e in itertools.chain(*steps) if e.action in BEAT_ACTIONS], int)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def file_stamp(path: Path) -> tuple[int, ...] | None:
    """Differs whenever the file has been written or replaced; None if it is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
