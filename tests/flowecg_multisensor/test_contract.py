import numpy as np
import pytest

from flowecg import FindingRule, Signal, Spans
from flowecg.testing import check_node
from tests.shipped import node_classes

SENSORS = ("L1", "L2", "R1", "R2")


def windows_of(signal, **values):
    """Windows so short that the test kit, which lets rows lag, hands over each one complete."""
    starts = np.arange(0, len(signal), round(1.4 * signal.fs))
    columns = {name: np.full(len(starts), value) for name, value in values.items()}
    ends = np.append(starts[1:], len(signal))[: len(starts)]
    return Spans({"start": starts, "end": ends, **columns}, fs=signal.fs, until=len(signal))


def sway(length, fs):
    return np.sin(2 * np.pi * 3.1 * np.arange(length) / fs)[:, None]


def sides(signal, _):
    moving = signal.with_data(signal.data + sway(len(signal), signal.fs) * [1, 3, -2, 1])
    return {"left": moving.select([0, 1]), "right": moving.select([2, 3])}


def chosen_sides(signal, beats):
    return {**sides(signal, beats), "windows": windows_of(signal, left="L1", right="R1")}


def slow_reference(signal, _):
    return {"reference": Signal(sway(round(len(signal) / signal.fs * 50) + 1, 50), 50)}


def rated_windows(signal, _):
    windows = windows_of(signal, usable=True, reason="", heart_rate_bpm=0.0)
    phase = np.arange(len(windows)) // 2 % 4
    columns = {"usable": phase < 3, "reason": np.where(phase < 3, "", "no_sensors")}
    return {"windows": windows.with_columns({**columns, "heart_rate_bpm": 40.0 + 35 * phase})}


CASES = {
    "sensors.rate": {"inputs": rated_windows},
    "sensors.contact": {"inputs": rated_windows},
    "sensors.pause": {"inputs": rated_windows, "channels": ("II",), "settings": {"pause_ms": 880}},
    "sensors.blank": {"settings": {"saturation_mv": 1.2}},
    "sensors.pair": {"settings": {"left": ["L1", "L2"], "right": ["R1", "R2"]}},
    "sensors.screen": {"inputs": sides},
    "sensors.select": {"channels": ("I", "II")},
    "sensors.reference": {"inputs": chosen_sides},
    "sensors.cancel": {"inputs": slow_reference},
    "sensors.judge": {
        "channels": ("II",),
        "inputs": lambda signal, _: {"windows": windows_of(signal, qi_a=2, agreeing=3)},
    },
}


@pytest.mark.parametrize("node", node_classes("sensors.*"), ids=lambda node: node.name)
def test_contract(node):
    role = "rule" if issubclass(node, FindingRule) else None
    check_node(node, role=role, **{"channels": SENSORS, **CASES[node.name]})
