"""Whether the signal between two beats shows a heart at rest, or a fault of the recording."""

import numpy as np

from flowecg import Samples, SignalBuffer

AROUND_BEAT_S = 0.12
_STEP_S = 0.02
"""Means over this time are free of most mains hum."""
_STEPS_PER_BLOCK = 10
_T_WAVE_ENDS_S, _QRS_BEGINS_S = 0.6, 0.16
_DEAD_BLOCKS = 5
_LARGEST_DEFLECTION = 0.5
"""As a share of the smaller beat: P waves pass, and a missed QRS does not."""
_MOST_UNEQUAL = 5.0


class Standstill:
    """Reads the stretch after a beat in blocks of 0.2 s, and keeps none of it."""

    def __init__(self, signal: SignalBuffer, beat: int, may_be_flat: bool) -> None:
        self._signal, self._may_be_flat = signal, may_be_flat
        self._fs = signal.newest.fs
        self._step = max(round(_STEP_S * self._fs), 1)
        self._height = self._height_at(beat)
        self._largest = 0.0
        self._constant_blocks = 0
        self._is_dead = False
        self.read_until = beat + round(_T_WAVE_ENDS_S * self._fs)

    def read(self, next_beat_from: int) -> None:
        """Take in the signal that lies before any beat at or after this sample."""
        block = self._step * _STEPS_PER_BLOCK
        count = (next_beat_from - round(_QRS_BEGINS_S * self._fs) - self.read_until) // block
        if count < 1:
            return
        lead = self._signal.between(self.read_until, self.read_until + count * block).lead()
        self.read_until += count * block
        if len(lead) < count * block:
            self._is_dead = True
            return
        blocks = lead.reshape(count, block)
        self._largest = float(np.max([self._largest, self._deflections(blocks).max()]))
        varying = np.flatnonzero(np.ptp(blocks, axis=1) != 0)
        constant = np.diff(varying, prepend=-1 - self._constant_blocks, append=count) - 1
        self._constant_blocks = int(constant[-1])
        self._is_dead |= bool(constant.max() >= _DEAD_BLOCKS) and not self._may_be_flat

    def is_ended_by(self, beat: int) -> bool:
        """Whether the stretch up to this beat is a true standstill. A gap makes it none."""
        self.read(beat)
        smaller, larger = np.sort([self._height, self._height_at(beat)])
        is_quiet = self._largest < _LARGEST_DEFLECTION * smaller
        return bool(is_quiet and larger < _MOST_UNEQUAL * smaller and not self._is_dead)

    def _height_at(self, beat: int) -> float:
        reach = int(AROUND_BEAT_S * self._fs)
        lead = self._signal.between(beat - reach, beat + reach).lead()
        whole = len(lead) - len(lead) % self._step
        return float(self._deflections(lead[None, :whole])[0]) if whole else np.nan

    def _deflections(self, blocks: Samples) -> Samples:
        means = blocks.reshape(len(blocks), -1, self._step).mean(axis=2)
        heights: Samples = np.ptp(means, axis=1)
        return heights
