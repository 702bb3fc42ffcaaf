"""Capacitive sensors in the back of a chair: motion, lost contact, saturation, common mode."""

import math

import numpy as np

from flowecg import Samples
from flowecg_io.simulator.leads import LEAD_VECTORS, Pickup, random_for
from flowecg_io.simulator.settings import SimulatorSettings

_RAIL_MV = 20.0
_PLACEMENT_SPREAD = 0.015
_COMMON_MODE_GAINS = (0.9, 1.1)
_MOTION_GAINS = (0.4, 1.6)
_MOTION_CORNER_HZ = 3.0
_MOTION_RAMP_S = 0.5
_JOLTS_PER_S = 1.5
_JOLT_WIDTH_S = 0.015
_JOLT_HEIGHT = 2.0
_OPEN_SENSOR_MV = 1.0
_FAULT_S = 10.0


class Chair:
    """Each side sees half of lead II, and one movement that reaches its sensors unequally."""

    def __init__(self, settings: SimulatorSettings) -> None:
        count = settings.sensors_per_side
        self.names = [f"{side}{number + 1}" for side in "LR" for number in range(count)]
        self._settings = settings
        self._random = random = random_for(settings.seed, "chair")
        self._sides = np.repeat([0, 1], count)
        self.vectors: Samples = np.outer(0.5 - self._sides, LEAD_VECTORS["II"])
        self.vectors += random.normal(0.0, _PLACEMENT_SPREAD, self.vectors.shape)
        ladder = np.linspace(*_MOTION_GAINS, count)
        self._motion_gains = np.concatenate([random.permutation(ladder) for _ in "LR"])
        left_by_seat_mv = settings.common_mode_mv / (1 + settings.seat_gain)
        self._common_mode_mv = left_by_seat_mv * random.uniform(*_COMMON_MODE_GAINS, 2 * count)
        self._pickup = Pickup(self.names, settings)

    def measure(self, dipole: Samples, times_s: Samples) -> Samples:
        """The next stretch of the sensors, which holds one spell of movement."""
        motion = self._motion(len(times_s))[:, self._sides] * self._motion_gains
        mains = np.sin(math.tau * self._settings.mains_hz * times_s)
        sensors: Samples = dipole @ self.vectors.T + motion + np.outer(mains, self._common_mode_mv)
        sensors += self._pickup.next(times_s)
        self._add_faults(sensors)
        return np.clip(sensors, -_RAIL_MV, _RAIL_MV)

    def _motion(self, length: int) -> Samples:
        """Sway, and jolts about as wide as a QRS, as (samples, sides)."""
        fs, random = self._settings.fs, self._random
        frequencies_hz = np.fft.rfftfreq(length, 1 / fs)[:, None]
        sway = _shaped(
            random.normal(size=(length, 2)), 1 / (1 + (frequencies_hz / _MOTION_CORNER_HZ) ** 2)
        )
        kicks = random.normal(size=(length, 2)) * (random.random((length, 2)) < _JOLTS_PER_S / fs)
        jolts = _shaped(kicks, np.exp(-0.5 * (math.tau * _JOLT_WIDTH_S * frequencies_hz) ** 2))
        jolts *= _JOLT_HEIGHT * math.sqrt(math.tau) * _JOLT_WIDTH_S * fs
        motion = _unit_rms(_unit_rms(sway) + jolts)
        spell = self._settings.moving_share * length
        since = np.arange(length) - random.uniform(0, length - spell)
        envelope = np.clip(np.minimum(since, spell - since) / (_MOTION_RAMP_S * fs), 0.0, 1.0)
        scaled: Samples = self._settings.motion_mv * envelope[:, None] * motion
        return scaled

    def _add_faults(self, sensors: Samples) -> None:
        random = self._random
        span = round(_FAULT_S * self._settings.fs)
        for sensor in sensors.T:
            # Each sensor has its own grid of spells, so that faults do not begin together.
            for start in range(-int(random.integers(span)), len(sensor), span):
                if random.random() < self._settings.fault_share:
                    spell = sensor[max(start, 0) : start + span]
                    open_circuit = random.normal(0.0, _OPEN_SENSOR_MV, len(spell))
                    spell[:] = (open_circuit, _RAIL_MV, open_circuit, -_RAIL_MV)[random.integers(4)]


def _shaped(noise: Samples, response: Samples) -> Samples:
    return np.fft.irfft(np.fft.rfft(noise, axis=0) * response, len(noise), axis=0)


def _unit_rms(columns: Samples) -> Samples:
    scaled: Samples = columns / np.sqrt(np.mean(columns**2, axis=0))
    return scaled
