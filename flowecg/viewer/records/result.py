"""The result of one run, with the user's edits laid over it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.edits import BEAT_ACTIONS, Edits
from flowecg.kit.errors import InputError
from flowecg.kit.wording import without_node_id
from flowecg.runtime.display import figure_text
from flowecg.runtime.folder import RUN_FILE
from flowecg.runtime.outline import outline_text
from flowecg.runtime.recording import on_recording
from flowecg.viewer.leads.inputs import saved_signals
from flowecg.viewer.leads.signals import Signals
from flowecg.viewer.records.analysis import Analysis
from flowecg.viewer.records.corrections import Correction, described, step_for
from flowecg.viewer.records.doubts import doubts
from flowecg.viewer.records.history import History, Step, file_stamp
from flowecg.viewer.records.preview import previewed
from flowecg.viewer.records.record import Record
from flowecg.viewer.records.span_preview import previewed_groups
from flowecg.viewer.records.waves import WaveMarks
from flowecg.viewer.server import sentence

_RECENT_STEPS = 200
_FEWEST_COLUMNS_FOR_WAVES = 60
"""For each second of signal; in less room the marks would hide the trace."""


class ResultRecord(Record):
    kind = "result"

    def __init__(self, folder: Path, info: Mapping[str, Any]) -> None:
        super().__init__(folder, folder.name, info["input"])
        self._open_signals(info)
        self._read_result()
        self._history = History(folder, self.fs, self._analysis.applied)
        self._lay_edits_over()

    def refresh(self) -> None:
        """Take up what another run, or another program, has written meanwhile."""
        is_new = file_stamp(self.folder / RUN_FILE) not in (self._stamp, None)
        if is_new:
            self._read_result()
        if self._history.refresh() or is_new:
            self._lay_edits_over()

    def overview(self, tab: str = "") -> dict[str, Any]:
        self.refresh()
        history, info = self._history, self._analysis.info
        unfinished = f"the run did not complete: {info.get('error', 'it goes on, or was killed.')}"
        self.notices = [
            *([] if info["completed"] else [unfinished]),
            *filter(None, [history.problem]),
        ]
        return super().overview() | {
            "summary": self._summary(),
            "outline": outline_text(info),
            "warnings": [sentence(without_node_id(each)) for each in info.get("warnings", ())],
            "release": info.get("versions", {}).get("flowecg", ""),
            "series": [],
            "families": self._analysis.families_for_page(self.beats),
            "editing": {
                "refusal": sentence(self._refusal()),
                "pending": self._pending,
                "count": len(history.steps),
                "can_undo": history.latest(tab) is not None,
                "can_redo": bool(history.undone.get(tab)),
                "comment": self._comment,
                "recent": [
                    {"text": described(step, self.kinds), "sample": step[-1].sample}
                    for step in reversed(history.steps[-_RECENT_STEPS:])
                ],
            },
        }

    def signal_state(self) -> dict[str, Any]:
        state = super().signal_state()
        return state | {"done": state["done"] and not self._waves.loading}

    def stretch(self, start: int, end: int, columns: int, leads: Sequence[int]) -> dict[str, Any]:
        stretch = super().stretch(start, end, columns, leads)
        stretch["rows"] = [self.beats.row_for_page(start, end, columns, self._is_doubtful)]
        if columns * self.fs >= _FEWEST_COLUMNS_FOR_WAVES * (end - start):
            beats = self.beats.samples[self.beats.between(start - self.fs, end + self.fs)]
            stretch["waves"] = self._waves.for_page(self.signals.names(leads), beats)
            stretch["deleted"] = self._deleted[(self._deleted >= start) & (self._deleted < end)]
        return stretch

    def note(self, sample: int) -> str:
        index = self.beats.nearest(sample, 0)
        reasons = (
            each for each, holds in self._doubts.items() if index is not None and holds[index]
        )
        return next(reasons, "")

    def edit(self, correction: Correction, tab: str) -> tuple[dict[str, Any] | None, str]:
        """Gives the place for the cursor, if it is to move, and what to tell the user."""
        self._check_editable()
        history = self._history
        sample: int | None
        if correction.action == "undo":
            if (index := correction.step) is not None and not (
                0 <= index < len(history.steps)
                and history.steps[index][-1].sample == correction.sample
            ):
                raise InputError("the list of edits has changed meanwhile. Reload the page.")
            step = history.undo(tab, index)
            opening, sample = "undone: ", step[0].sample
        elif correction.action == "redo":
            step = history.redo(tab)
            opening, sample = "redone: ", step[-1].sample
        else:
            history.add(step := step_for(correction, self, history.rows), tab)
            opening, sample = "", self._place_after(correction, step)
        self._lay_edits_over()
        message = f"{opening}{described(step, self.kinds)}."
        message = message[0].upper() + message[1:]
        if sample is None or step[0].action == "comment":
            return None, message
        return self.place(min(sample, self.samples - 1)), message

    def prepare_rerun(self) -> Mapping[str, Any]:
        """Make sure that a rerun can start, and give the summary before it."""
        self._check_editable()
        self._history.ensure_saved()
        return self._summary()

    def _summary(self) -> dict[str, str]:
        figures = (figure_text(*item) for item in self._analysis.info["summary"].items())
        return {sentence(title): text for title, text in figures}

    @staticmethod
    def _place_after(correction: Correction, step: Step) -> int | None:
        if correction.action == "label_family":
            return step[0].sample if correction.sample is None else correction.sample
        is_of_one_beat = correction.action == "move" or not (correction.samples or correction.to)
        return step[-1].sample if step[-1].action in BEAT_ACTIONS and is_of_one_beat else None

    def _refusal(self) -> str:
        if not self._analysis.has_beats:
            return "this result has no table of beats, so there is nothing to edit."
        return self._history.problem

    def _check_editable(self) -> None:
        self.refresh()
        if refusal := self._refusal():
            raise InputError(refusal)

    def _open_signals(self, info: Mapping[str, Any]) -> None:
        self._input = info["input"]
        self.signals = Signals(on_recording(info, self.folder), saved_signals(self.folder, info))

    def _read_result(self) -> None:
        self._stamp = file_stamp(self.folder / RUN_FILE)
        self._analysis = Analysis(self.folder)
        self.tables, self.kinds = self._analysis.tables, self._analysis.kinds
        if (info := self._analysis.info)["input"] != self._input:
            self.signals.close()
            self._open_signals(info)
        self._waves = WaveMarks(self.tables, self.signals.wait_for_first_picture)

    def _lay_edits_over(self) -> None:
        analysis = self._analysis
        applied = analysis.applied
        rows = applied if self._history.problem else self._history.rows
        self.beats = previewed(analysis.beats, self.fs, applied, rows)
        samples = self.beats.samples
        edits = Edits(tuple(rows))
        self.groups = previewed_groups(
            analysis.groups, self.kinds, Edits(tuple(applied)), edits, self.fs
        )
        self._comment = edits.comment
        irregular, set_aside = np.zeros((2, len(samples)), bool)
        for group in self.groups:
            kind = self.kinds[group.name] if group.kind == "finding" else None
            if group.kind == "excluded" or (kind and kind.hides_rate):
                set_aside |= group.covers(samples)
            elif kind and kind.irregular:
                irregular |= group.covers(samples)
        self._doubts = doubts(self.beats, analysis.cleaned(self.beats), irregular, set_aside)
        self._is_doubtful = np.any([np.zeros(len(samples), bool), *self._doubts.values()], axis=0)
        self.doubtful = samples[self._is_doubtful]
        deleted = [e.sample for s in self._history.steps if s[-1].action == "delete" for e in s]
        self._deleted = np.array([e for e in deleted if self.beats.nearest(e, 0) is None], np.int64)
        self._pending = self._history.changes_since(applied)
