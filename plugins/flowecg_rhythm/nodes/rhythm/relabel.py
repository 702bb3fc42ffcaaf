"""The node `rhythm.relabel`."""

import numpy as np

from flowecg import Beats, Column, Node, RowQueue, Spans, UnusableSpans, known_until
from flowecg_rhythm.beats.classifier import MOST_CONFIDENT
from flowecg_rhythm.beats.counts import ClassCounts
from flowecg_rhythm.runs.edited import episode_labels


class FibrillationWindows(Spans):
    column_names = ("start", "end", "fibrillation")
    __slots__ = ()


class Relabel(Node, name="rhythm.relabel"):
    """Turns S into N inside atrial fibrillation, where no beat is premature. A user's label stays.

    The summary gets the corrected counts. `given` is the beats as the classifier got them, whose
    labels are the user's. Without it, those are known by a `confidence` of 1.
    """

    def start(
        self, beats: Beats, fibrillation: FibrillationWindows, given: Beats | None = None
    ) -> None:
        beats.require("label")
        self._waiting, self._given = RowQueue(beats), RowQueue(beats if given is None else given)
        self._episodes = UnusableSpans()
        self._counts, self._edits = ClassCounts(), self.context.edits_at(beats.fs)
        self._is_labelled = False

    def process(
        self, beats: Beats, fibrillation: FibrillationWindows, given: Beats | None = None
    ) -> Beats:
        if len(fibrillation):
            is_outside = ~fibrillation["fibrillation"].astype(bool)
            self._episodes.add(fibrillation.with_columns({"usable": is_outside}))
        known = known_until(beats, fibrillation, beats if given is None else given)
        ready = self._waiting.push(beats, known)
        is_automatic = self._is_automatic(ready, given, known)
        if len(ready) and (len(self._episodes) or self._edits.rows):
            inside = self._episodes.touches(ready["sample"], ready["sample"])
            inside |= self._edits.covers("episode", ready["sample"], "atrial_flutter")
            withdrawn = inside & (ready["label"] == "S") & is_automatic
            withdrawn &= episode_labels(self._edits, ready) == ""
            columns = {"label": np.where(withdrawn, "N", ready["label"])}
            if "confidence" in ready:
                columns["confidence"] = np.where(withdrawn, MOST_CONFIDENT, ready["confidence"])
            ready = ready.with_columns(columns)
        self._episodes.forget(ready.until)
        self._counts.add(ready["label"])
        self._is_labelled |= bool(is_automatic.any())
        if self._is_labelled and beats.last and fibrillation.last:
            self.summarise(**self._counts.figures())
        return ready

    def _is_automatic(self, ready: Beats, given: Beats | None, known: float) -> Column:
        """Whether each beat has a label from the classifier, and not from the user."""
        has_label: Column = ready["label"] != ""
        if given is None:
            return has_label & (ready.columns.get("confidence", np.ones(len(ready))) < 1)
        if "label" not in given:
            return has_label
        given = self._given.push(given, known)
        return has_label & ~np.isin(ready["sample"], given["sample"][given["label"] != ""])
