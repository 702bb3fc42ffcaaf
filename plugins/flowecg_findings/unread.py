"""What a rule is told about the signal: where it is noisy, set aside, or in fibrillation."""

from collections.abc import Sequence

import numpy as np

from flowecg import Column, Indices, Quality, known_until

READ, NOISY, SET_ASIDE, FADING, FIBRILLATING = range(5)
"""The verdicts on a lead, from the best to the worst. An episode of fibrillation is kept open
for some seconds after it has become improbable, and is then `FADING`."""
_FIBRILLATION = "ventricular fibrillation"


class Unread:
    """The recent spans of any quality streams in which a lead, or all, cannot be read."""

    def __init__(self, channels: Sequence[str] = ("",)) -> None:
        self._channels = channels
        self._starts = self._ends = np.empty(0, np.int64)
        self._verdicts = np.empty((0, len(channels)), np.int8)

    def add(self, *streams: Quality | None) -> float:
        """Note the next chunk of each stream. Gives the sample before which all are complete."""
        given = [each for each in streams if each is not None]
        for spans in filter(len, given):
            names = spans.columns.get("unread_leads", np.full(len(spans), ""))
            kept = (names != "") | ~spans["usable"].astype(bool)
            if kept.any():
                self._note(spans.take(kept), names[kept])
        return known_until(*given)

    def _note(self, spans: Quality, names: Column) -> None:
        reasons = [(Quality.NO_HEARTBEAT,), (Quality.EXCLUDED,), (_FIBRILLATION,)]
        tests = [spans["usable"].astype(bool), *(spans.has_reason(*each) for each in reasons)]
        shared = np.select(tests, [READ, READ, SET_ASIDE, FIBRILLATING], NOISY)
        if "probability" in spans:
            shared[(shared == FIBRILLATING) & (spans["probability"] < 0.5)] = FADING
        listed = np.strings.add(np.strings.add(",", names), ",")
        own = [NOISY * (np.strings.find(listed, f",{each},") >= 0) for each in self._channels]
        verdicts = np.maximum(shared, own).T.astype(np.int8)
        self._starts = np.concatenate([self._starts, spans["start"]])
        self._ends = np.concatenate([self._ends, spans["end"]])
        self._verdicts = np.concatenate([self._verdicts, verdicts])

    def within(self, starts: Indices, ends: Indices) -> Column:
        """The worst verdict in each of these successive stretches, for each lead."""
        verdicts = np.zeros((len(starts), len(self._channels)), np.int8)
        firsts, stops = ends.searchsorted(self._starts), starts.searchsorted(self._ends)
        for span in np.flatnonzero(firsts < stops):
            part = verdicts[firsts[span] : stops[span]]
            np.maximum(part, self._verdicts[span], out=part)
        return verdicts

    def forget(self, before: float) -> None:
        """Drop the spans that end before this sample."""
        if len(self._ends):
            kept = self._ends >= before
            self._starts, self._ends = self._starts[kept], self._ends[kept]
            self._verdicts = self._verdicts[kept]
