"""The base of the rules on consecutive ventricular beats."""

import numpy as np

from flowecg import Beats, Flags, Quality, RowQueue, Signal, UnusableSpans, known_until
from flowecg_rhythm.beats.classifier import MOST_CONFIDENT
from flowecg_rhythm.runs.completion import LOOKAHEAD_S, RunCompletion
from flowecg_rhythm.runs.patterns import LabelRule

_BEAT_EDITS = ("add", "delete", "label", "exclude")
_NOISY_ABOVE = 0.2


class VentricularRule(LabelRule):
    """With `signal`, a run is completed from it. With `quality`, noise makes it only `possible`."""

    lookahead_s = LOOKAHEAD_S

    def start(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> None:
        super().start(beats)
        edits = [e for e in self.context.edits_at(beats.fs).rows if e.action in _BEAT_EDITS]
        edited = np.array([(e.sample, e.end or e.sample) for e in edits], float).reshape(-1, 2)
        self._completion = None if signal is None else RunCompletion(signal, edited)
        if self._completion and self.context.live:
            self._completion.compile()
        self._waiting, self._unread = RowQueue(beats), UnusableSpans()

    def process(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> Flags:
        if quality is not None:
            self._unread.add(_doubtful(quality))
            beats = self._waiting.push(beats, known_until(quality))
            beats.last = beats.last and quality.last
        confidence = beats.columns.get("confidence", np.full(len(beats), MOST_CONFIDENT))
        if len(self._unread):
            is_unread = self._unread.touches(beats["sample"], beats["sample"])
            confidence = np.where(is_unread & (confidence < 1), 0, confidence)
            self._unread.forget(beats.until)
        beats = beats.with_columns({"confidence": confidence})
        if self._completion and signal is not None:
            beats = self._completion.push(beats, signal)
        return super().process(beats)


def _doubtful(quality: Quality) -> Quality:
    """Noise imitates ventricular beats well before it hides the conducted ones."""
    if len(quality) and "noise" in quality:
        is_noisy = quality["noise"] > _NOISY_ABOVE
        quality = quality.with_columns({"usable": quality["usable"].astype(bool) & ~is_noisy})
    return quality.faults()
