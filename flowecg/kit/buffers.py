"""Bounded stores for the recent part of a stream."""

import math

import numpy as np

from flowecg.kit.payloads import Beats, Events, Payload, Samples, Signal


class SignalBuffer:
    """Recent signal. Views of it stay valid, since stored samples are never overwritten."""

    def __init__(self, first: Signal) -> None:
        self.newest = first
        self._store: Samples = first.data
        self._store_start = first.start
        self._start = first.start

    def add(self, chunk: Signal) -> None:
        """Append the next chunk."""
        end = self.newest.end
        self.newest = chunk
        if not len(chunk):
            return
        if self._start >= end:
            self._store, self._store_start = chunk.data, chunk.start
            return
        if chunk.end - self._store_start > len(self._store):
            kept = self._store[self._start - self._store_start : end - self._store_start]
            # Room to spare keeps the cost of small packets constant.
            self._store = np.empty((2 * len(kept) + len(chunk), len(chunk.channels)))
            self._store[: len(kept)] = kept
            self._store_start = self._start
        self._store[end - self._store_start : chunk.end - self._store_start] = chunk.data

    def drop_before(self, sample: int) -> None:
        """Let go of the samples before this one."""
        self._start = max(self._start, min(sample, self.newest.end))

    def between(self, start: int, end: int) -> Signal:
        """The samples from `start` up to `end` that are held, without a copy."""
        held_end = self.newest.end
        start = min(max(start, self._start), held_end)
        end = min(max(end, start), held_end)
        data = self._store[start - self._store_start : end - self._store_start]
        part = self.newest._with_rows(data, start)
        if start >= self.newest.start and self.newest._has_gaps is False:
            part._has_gaps = False  # Spares another pass over the samples.
        return part


class HoldBack:
    """Holds samples back until `margin` more have come, and keeps as many before them."""

    def __init__(self, margin: int) -> None:
        self._margin = margin
        self._held: list[Signal] = []
        self._done = 0

    def push(self, signal: Signal) -> tuple[Signal, int, int]:
        """The samples at hand, and the start and end of those whose surroundings are complete."""
        around = Signal.concat([*self._held, signal]) if self._held else signal
        start = self._done
        self._done = around.end if signal.last else max(start, around.end - self._margin)
        kept = around.between(self._done - self._margin, around.end)
        self._held = [kept.with_data(kept.data.copy(), start=kept.start)]
        return around, start, self._done


class EventBuffer:
    """Recent rows."""

    def __init__(self, first: Events) -> None:
        self.newest = first

    def add(self, chunk: Events) -> None:
        self.newest = type(chunk).concat([self.newest, chunk])

    def drop_before(self, sample: int) -> None:
        if len(self.newest):
            self.newest = self.between(sample, math.inf)

    def between(self, start: float, end: float) -> Events:
        if isinstance(self.newest, Beats):  # They are in order, and a slice needs no copy.
            return self.newest.take(
                slice(*self.newest["sample"].searchsorted([start, end]).tolist())
            )
        return self.newest.between(start, end)


def buffer_for(first: Payload) -> SignalBuffer | EventBuffer:
    return SignalBuffer(first) if isinstance(first, Signal) else EventBuffer(first)
