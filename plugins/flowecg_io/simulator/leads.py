"""The standard leads, and the noise that each measured channel picks up."""

import math
from collections.abc import Sequence

import numpy as np

from flowecg import Samples
from flowecg_io.einthoven import IN_I_AND_II
from flowecg_io.simulator.settings import SimulatorSettings

# Dower's lead vectors, for the eight leads that an electrocardiograph measures.
LEAD_VECTORS = {
    "I": (0.632, -0.235, 0.059),
    "II": (0.235, 1.066, -0.132),
    "V1": (-0.515, 0.157, -0.917),
    "V2": (0.044, 0.164, -1.387),
    "V3": (0.882, 0.098, -1.277),
    "V4": (1.213, 0.127, -0.601),
    "V5": (1.125, 0.127, -0.086),
    "V6": (0.831, 0.076, 0.230),
}
_WANDER_BANDS_HZ = np.array([[0.03, 0.08], [0.1, 0.2], [0.22, 0.33]])


def random_for(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that one setting does not reshuffle the rest."""
    return np.random.default_rng([seed, *purpose.encode()])


class Pickup:
    """White noise, wander and hum on some channels, for consecutive stretches of time."""

    def __init__(self, names: Sequence[str], settings: SimulatorSettings) -> None:
        self._settings = settings
        self._randoms = [random_for(settings.seed, name) for name in names]
        self._tones = [self._draw_tones(random) for random in self._randoms]

    def next(self, times_s: Samples) -> Samples:
        channels = np.empty((len(self._randoms), len(times_s)))
        for channel, random, tones in zip(channels, self._randoms, self._tones, strict=True):
            channel[:] = random.normal(0.0, self._settings.noise_mv, len(times_s))
            for amplitude_mv, frequency_hz, phase in tones:
                channel += amplitude_mv * np.sin(math.tau * frequency_hz * times_s + phase)
        return channels.T

    def _draw_tones(self, random: np.random.Generator) -> list[tuple[float, float, float]]:
        wander_mv = self._settings.wander_mv * math.sqrt(2 / len(_WANDER_BANDS_HZ))
        tones = [(wander_mv, random.uniform(*band)) for band in _WANDER_BANDS_HZ]
        tones.append((self._settings.hum_mv, self._settings.mains_hz))
        phased = [(*tone, random.uniform(0, math.tau)) for tone in tones]
        return [tone for tone in phased if tone[0]]


class Electrodes:
    """Lead II or all 12. Four limb leads are derived, so Einthoven's law holds for noise too."""

    def __init__(self, settings: SimulatorSettings) -> None:
        measured = ["II"] if settings.leads == 1 else list(LEAD_VECTORS)
        self.names = measured if settings.leads == 1 else [*IN_I_AND_II, *measured[2:]]
        self._derive = np.eye(len(self.names), len(measured), len(measured) - len(self.names))
        if settings.leads != 1:
            self._derive[: len(IN_I_AND_II), :2] = list(IN_I_AND_II.values())
        self.vectors: Samples = self._derive @ np.array([LEAD_VECTORS[name] for name in measured])
        self._pickup = Pickup(measured, settings)

    def measure(self, dipole: Samples, times_s: Samples) -> Samples:
        """The next stretch of the leads, as (samples, leads)."""
        return dipole @ self.vectors.T + self._pickup.next(times_s) @ self._derive.T
