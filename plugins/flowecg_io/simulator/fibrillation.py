"""The waves of atrial and ventricular fibrillation, which do not belong to any beat."""

import math

import numpy as np

from flowecg import Samples
from flowecg_io.simulator.settings import SimulatorSettings

# The mean frequency in Hz, and the dipole's size in mV along each axis.
_WAVES = {
    "atrial_fibrillation": (6.5, np.array([0.02, 0.04, -0.04])),
    "ventricular_fibrillation": (4.8, np.array([0.35, 0.5, 0.3])),
}
_FADE_S = 0.2
_AXIS_PHASES = np.array([0.0, 1.0, 2.3])


def fibrillation_dipole(settings: SimulatorSettings, times_s: Samples) -> Samples | float:
    """The (samples, 3) dipole: an oscillation whose frequency and size drift."""
    total: Samples | float = 0.0
    for episode in settings.episodes:
        if episode.kind in _WAVES and episode.start_s < times_s[-1] and times_s[0] < episode.end_s:
            frequency_hz, size_mv = _WAVES[episode.kind]
            inside_s = np.minimum(times_s - episode.start_s, episode.end_s - times_s)
            turns = math.tau * times_s[:, None]
            phase = frequency_hz * turns + 2.0 * np.sin(0.37 * turns) + 0.9 * np.sin(0.91 * turns)
            swell = 1 + 0.4 * np.sin(0.53 * turns + _AXIS_PHASES)
            wave = np.sin(phase + _AXIS_PHASES) + 0.25 * np.sin(1.73 * phase)
            total = total + np.clip(inside_s / _FADE_S, 0, 1)[:, None] * size_mv * swell * wave
    return total
