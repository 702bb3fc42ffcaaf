"""The node `rhythm.relabel`."""

import numpy as np

from flowecg import Beats, Node, RowQueue, Spans, UnusableSpans, known_until
from flowecg_rhythm.beats.classifier import MOST_CONFIDENT
from flowecg_rhythm.beats.counts import ClassCounts


class FibrillationWindows(Spans):
    column_names = ("start", "end", "fibrillation")
    __slots__ = ()


class Relabel(Node, name="rhythm.relabel"):
    """Turns S into N inside atrial fibrillation, where no beat is premature. A user's label stays.

    The beats are those of `rhythm.labels`, and the summary gets the corrected counts.
    """

    def start(self, beats: Beats, fibrillation: FibrillationWindows) -> None:
        beats.require("label", "confidence")
        self._waiting = RowQueue(beats)
        self._episodes = UnusableSpans()
        self._counts = ClassCounts()
        self._is_labelled = False

    def process(self, beats: Beats, fibrillation: FibrillationWindows) -> Beats:
        if len(fibrillation):
            is_outside = ~fibrillation["fibrillation"].astype(bool)
            self._episodes.add(fibrillation.with_columns({"usable": is_outside}))
        ready = self._waiting.push(beats, known_until(beats, fibrillation))
        if len(ready) and len(self._episodes):
            inside = self._episodes.touches(ready["sample"], ready["sample"])
            withdrawn = inside & (ready["label"] == "S") & (ready["confidence"] < 1)
            ready = ready.with_columns(
                {
                    "label": np.where(withdrawn, "N", ready["label"]),
                    "confidence": np.where(withdrawn, MOST_CONFIDENT, ready["confidence"]),
                }
            )
        self._episodes.forget(ready.until)
        self._counts.add(ready["label"])
        self._is_labelled |= bool((ready["confidence"] < 1).any())
        if self._is_labelled and beats.last and fibrillation.last:
            self.summarise(**self._counts.figures())
        return ready
