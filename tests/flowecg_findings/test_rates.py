"""Slow and fast rates, from made intervals."""

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Quality
from flowecg.testing import apply_node, check_node

FS = 1000


def rates(node, *stretches, **others):
    """The findings for stretches of (bpm, beats)."""
    rr_ms = np.concatenate([np.full(count, 60_000 / bpm) for bpm, count in stretches])
    samples = np.rint(rr_ms.cumsum()).astype(int)
    beats = BeatLog(FS).emit(samples, samples[-1] + 100)
    found = apply_node(node, beats=beats, chunk=7000, **others)["findings"]
    return list(zip(found["finding"].tolist(), found["certainty"].tolist(), strict=True))


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(38, 4)], [("extreme_bradycardia", "likely")]),
        ([(38, 2)], []),
        ([(41, 9)], [("extreme_bradycardia", "possible")]),
        ([(43, 30)], []),
        ([(12, 1)], []),
        ([(145, 16)], [("extreme_tachycardia", "likely")]),
        ([(145, 10)], []),
        ([(134, 60)], []),
        ([(145, 20), (132, 60), (145, 20)], [("extreme_tachycardia", "likely")]),
        ([(145, 20), (70, 30), (145, 20)], [("extreme_tachycardia", "likely")] * 2),
    ],
)
def test_extreme_rates(stretches, expected):
    assert rates("rhythm.extreme_rate", (70, 20), *stretches, (70, 20)) == expected


@pytest.mark.parametrize(("between_bpm", "count"), [(96, 1), (65, 2)])
def test_a_rate_that_hovers_at_the_limit_is_one_episode(between_bpm, count):
    found = rates("rhythm.rate", (104, 40), (between_bpm, 200), (104, 60))
    assert [finding for finding, _ in found] == ["tachycardia"] * count


def test_one_pause_is_no_bradycardia():
    assert rates("rhythm.rate", (60, 11), (10, 1), (60, 20)) == []


@pytest.mark.parametrize(("noise", "expected"), [(0.0, ["likely"]), (0.4, ["possible"]), (1.0, [])])
@pytest.mark.parametrize("node", ["rhythm.rate", "rhythm.extreme_rate"])
def test_a_rate_in_doubtful_signal_is_possible(node, noise, expected):
    columns = {"start": [0], "end": [30_000], "usable": [noise < 1], "noise": [noise]}
    found = rates(node, (150, 60), quality=Quality(columns, fs=FS, until=30_000))
    assert [certainty for _, certainty in found] == expected


def test_holter_gives_the_rate_of_a_ventricular_tachycardia():
    run = {"kind": "ventricular_run", "start_s": 19, "duration_s": 22}
    heart = {"ecg.use": "source.simulator", "ecg.duration_s": 50, "ecg.episodes": [run]}
    assert "tachycardia" in flowecg.run("holter", overrides=heart)["findings"]["finding"]


def test_contract_of_the_extreme_rate():
    settings = {"bradycardia_bpm": 66, "tachycardia_bpm": 72, "tachycardia_beats": 3}
    inputs = lambda signal, _: {"signal": signal}  # noqa: E731
    check_node("rhythm.extreme_rate", settings, inputs=inputs, rates_hz=(130.4,))
