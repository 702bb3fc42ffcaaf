"""The node `points.etri`."""

import numpy as np
from pydantic import Field

from flowecg import Beats, Join, Node, Signal, SignalBuffer
from flowecg_morphology.waves.etri import LengthSettings, require_alike
from flowecg_morphology.waves.etri_walks import T_SHARE_OF_RR, WalkSettings, walk_points
from flowecg_morphology.waves.grid import POINT_COUNT
from flowecg_morphology.waves.table import Waves, neighbours_of, waves_table


class EtriPoints(Node, name="points.etri"):
    """Our variant of the eleven ETRI points, by walks from R over a signal and its background."""

    class Settings(LengthSettings):
        step_ms: float = Field(6.0, gt=0, le=50)
        """The length of one rising or falling step in the rules for P and T."""
        r_reach_ms: float = Field(50.0, ge=0, le=200)
        """R is the lead's extreme within this of the detector's mark; 0 takes the mark itself."""
        qrs_reach_ms: float = Field(160.0, gt=0, le=500)
        """How far from the beat the walks to Q, S and the bounds of the QRS may go."""
        p_reach_ms: float = Field(400.0, gt=0, le=1000)
        """How far back the walks for P may go; at most half of the way to the beat before."""
        t_reach_ms: float = Field(650.0, gt=0, le=2000)
        """How far ahead the walks for T may go; at most three quarters of the way to the next."""
        tie_fraction: float = Field(0.2, ge=0, lt=1)
        """A slope under this share of the walk's steepest counts as a tie; 0 is as published."""
        min_height: float = Field(0.003, ge=0, le=1)
        """The least rise of P and T over their steps, as a share of the QRS; 0 is as published."""
        either_polarity: bool = True
        """Mirror the rules for a wave that points down; false is as published."""

    @property
    def lookahead_s(self) -> float:
        # The next beat shortens the walk for T only if it comes within this.
        return self.settings.t_reach_ms / 1000 / T_SHARE_OF_RR

    def start(self, signal: Signal, background: Signal, beats: Beats) -> None:
        require_alike(signal, background)
        settings = self.settings

        def samples(length_ms: float) -> int:
            return round(length_ms * signal.fs / 1000)

        self._walks = WalkSettings(
            max(samples(settings.step_ms), 1),
            samples(settings.r_reach_ms),
            max(samples(settings.qrs_reach_ms), 1),
            samples(settings.p_reach_ms),
            samples(settings.t_reach_ms),
            settings.tie_fraction,
            settings.min_height,
            settings.either_polarity,
            *settings.lengths,
        )
        reach_s = settings.p_reach_ms / 1000, self.lookahead_s
        self._join: Join[Beats] = Join(signal.fs, *reach_s, neighbours=True)
        self._buffers = SignalBuffer(signal), SignalBuffer(background)
        self._joined = 0

    def process(self, signal: Signal, background: Signal, beats: Beats) -> Waves:
        ready = self._join.push(self._side_by_side(signal, background), beats)
        leads = len(signal.channels)
        marks = np.empty((len(ready.events), leads, POINT_COUNT))
        if len(ready.events):
            neighbours = neighbours_of(ready) * signal.fs
            for lead in range(leads):
                pair = ready.signal.lead(lead), ready.signal.lead(leads + lead)
                marks[:, lead] = walk_points(*pair, ready.offsets, neighbours, self._walks)
        return waves_table(ready.events, signal.channels, marks)

    def _side_by_side(self, *chunks: Signal) -> Signal:
        """Both inputs as one signal, as far as the later of them has come."""
        start, self._joined = self._joined, min(chunk.end for chunk in chunks)
        parts = []
        for buffer, chunk in zip(self._buffers, chunks, strict=True):
            buffer.add(chunk)
            parts.append(buffer.between(start, self._joined).data)
            buffer.drop_before(self._joined)
        return chunks[0].with_data(np.hstack(parts), start=start, channels=chunks[0].channels * 2)
