"""The node `points.etri_published`."""

import math

import numpy as np
from pydantic import Field

from flowecg import Beats, Indices, Node, Samples, Signal
from flowecg_morphology.waves.etri import LengthSettings, require_alike
from flowecg_morphology.waves.etri_published_walks import points_around, step_means
from flowecg_morphology.waves.grid import POINT_COUNT, R
from flowecg_morphology.waves.table import Waves, waves_table


class PublishedEtriPoints(Node, name="points.etri_published"):
    """The eleven ETRI points by the published rules alone; needs the whole record."""

    class Settings(LengthSettings):
        step_ms: float = Field(6.0, ge=0, le=50)
        """The patent counts samples and states no rate. Here a point is the mean over this time;
        0 makes each sample a point."""

    lookahead_s = math.inf

    def start(self, signal: Signal, background: Signal, beats: Beats) -> None:
        require_alike(signal, background)
        self._signals, self._backgrounds, self._beats = [signal], [background], [beats]

    def process(self, signal: Signal, background: Signal, beats: Beats) -> Waves:
        self._signals.append(signal)
        self._backgrounds.append(background)
        self._beats.append(beats)
        beats = Beats.concat(self._beats) if signal.last else self._beats[0]
        offsets = np.full((len(beats), len(signal.channels), POINT_COUNT), np.nan)
        if len(beats):
            whole = Signal.concat(self._signals), Signal.concat(self._backgrounds)
            is_inside = beats["sample"] < signal.end
            for lead in range(len(signal.channels)):
                pair = (each.lead(lead) for each in whole)
                offsets[is_inside, lead] = self._walk(beats["sample"][is_inside], signal.fs, *pair)
        return waves_table(beats, signal.channels, offsets)

    def _walk(self, beats: Indices, fs: float, ecg: Samples, background: Samples) -> Samples:
        """The marks of one lead, in samples from each beat."""
        step = max(round(self.settings.step_ms * fs / 1000), 1)
        coarse = step_means(ecg, step), step_means(background, step)
        points = points_around(beats // step, *coarse, self.settings.lengths)
        offsets: Samples = points * step + step // 2 - beats[:, None]
        offsets[~np.isnan(offsets[:, R]), R] = 0
        return offsets
