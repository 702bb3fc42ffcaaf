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
        self._follows_v = False

    def add(self, quality: Quality | None, fibrillation: Quality | None) -> float:
        """Note the next chunks, and tell the sample up to which both are known."""
        if quality is not None and len(quality):
            self._noise.add(quality.faults())
            self._faults.add(quality.faults(Quality.NOISE))
        if fibrillation is not None and len(fibrillation):
            self._fibrillation.add(fibrillation)
        return known_until(*(each for each in (quality, fibrillation) if each is not None))

    def among(self, beats: JudgedBeats) -> Column:
        """For the next beats, at least one."""
        samples, is_v = beats.samples, beats.labels == "V"
        unreadable = np.zeros(len(samples), bool)
        if len(self._noise):
            # Noise often spoils only part of a span.
            unreadable |= self._noise.touches(samples, samples, self._channel) & ~beats.is_clear
            unreadable |= self._faults.touches(samples, samples, self._channel)
        if len(self._fibrillation):
            inside, earlier = self._fibrillation.touches(samples, samples), samples - self._onset
            may_stay = inside & is_v & ~self._fibrillation.touches(earlier, earlier)
            before = np.maximum.accumulate(np.where(may_stay, 0, np.arange(1, len(samples) + 1)))
            leads_in = np.append(self._follows_v, is_v & ~inside)[before]
            unreadable |= inside & ~(may_stay & leads_in)
            self._follows_v = bool(leads_in[-1])
        else:
            self._follows_v = bool(is_v[-1])
        return unreadable

    def forget(self, before: int) -> None:
        for spans in (self._noise, self._faults, self._fibrillation):
            spans.forget(before - self._onset)
