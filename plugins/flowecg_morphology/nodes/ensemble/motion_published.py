"""A step of KR20200055582A, as published. Numbers in brackets are its paragraphs."""

import numpy as np
from pydantic import Field

from flowecg import Samples, Signal
from flowecg_morphology.ensemble.lms import WindowSamples, plain_level
from flowecg_morphology.nodes.ensemble.motion import MotionNoise


class PublishedMotion(MotionNoise, name="ensemble.motion_published"):
    """The patent's motion detector: plain LMS, whose reference is the signal's moving average.

    With `reference`, such as an accelerometer, that is the reference instead.
    """

    class Settings(MotionNoise.Settings):
        threshold: float = Field(0.25, gt=0)
        """A span whose `motion` is higher is not usable. Wide complexes raise it too."""

    def start(self, signal: Signal, reference: Signal | None = None) -> None:
        super().start(signal, reference)
        self._weights = np.ones((len(signal.channels), 1))

    def levels(self, lead: int, windows: WindowSamples) -> Samples:
        levels = np.full(len(windows.counts), np.nan)
        margin, width = windows.margin, 2 * windows.margin + 1
        for window, count in enumerate(windows.counts):
            ecg = windows.values[window, : count + 2 * margin]
            if not np.ptp(ecg) > 0:
                continue
            # The source states no unit, and the step needs one: a share of the window's range.
            ecg = (ecg - ecg.mean()) / np.ptp(ecg)
            moving_average = np.convolve(ecg, np.full(width, 1 / width), "valid")  # [0061]
            levels[window] = plain_level(  # [0064], [0067]
                ecg[margin:-margin], moving_average[None], self.settings.step, self._weights[lead]
            )
        return levels
