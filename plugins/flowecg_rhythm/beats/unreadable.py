"""Which beats are Q because of the signal in which they lie."""

import numpy as np

from flowecg import Column, Quality, UnusableSpans, known_until
from flowecg_rhythm.runs.correction import JudgedBeats

_ONSET_S = 2.0
"""The onset of fibrillation is uncertain by so much, and a ventricular run often leads into it."""


class UnreadableBeats:
    def __init__(self, fs: float, channel: str) -> None:
        self._onset, self._channel = round(_ONSET_S * fs), channel
        self._noise, self._faults, self._fibrillation = (UnusableSpans() for _ in range(3))

    def add(self, quality: Quality | None, fibrillation: Quality | None) -> float:
        """Note the next chunks, and tell the sample up to which both are known."""
        if quality is not None and not quality["usable"].all():
            self._noise.add(quality.faults())
            self._faults.add(quality.faults(Quality.NOISE))
        if fibrillation is not None and len(fibrillation):
            self._fibrillation.add(fibrillation)
        return known_until(*(each for each in (quality, fibrillation) if each is not None))

    def among(self, beats: JudgedBeats) -> Column:
        samples = beats.samples
        unreadable = np.zeros(len(samples), bool)
        if len(self._noise):
            # Noise often spoils only part of a span.
            unreadable |= self._noise.touches(samples, samples, self._channel) & ~beats.is_clear
            unreadable |= self._faults.touches(samples, samples, self._channel)
        if len(self._fibrillation):
            earlier = np.maximum(samples - self._onset, 0)
            leads_in = (beats.labels == "V") & beats.is_clear
            leads_in &= ~self._fibrillation.touches(earlier, earlier)
            unreadable |= self._fibrillation.touches(samples, samples) & ~leads_in
        return unreadable

    def forget(self, before: int) -> None:
        for spans in (self._noise, self._faults, self._fibrillation):
            spans.forget(before - self._onset)
