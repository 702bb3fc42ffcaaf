import functools

import numpy as np
import pytest

from flowecg import Spans, Table
from flowecg.testing import apply_node, check_node

CHANNELS = ("I", "aVF", "V1", "V2", "V6")
# Thresholds that the made-up parameters keep crossing, so that there are episodes to compare.
SETTINGS = {"tachycardia_bpm": 70, "pause_ms": 890, "window_s": 4, "max_episode_s": 12}
RANGES = {"pr_ms": (190, 215), "qrs_ms": (100, 150), "qt_ms": (400, 500), "s_ms": (20, 80)}
RANGES |= {"j_point_mv": (0, 0.4), "st_level_mv": (0, 0.4), "r_peak_time_ms": (30, 80)}
RANGES |= {"q_amplitude_mv": (-0.1, 0), "r_amplitude_mv": (0, 1), "s_amplitude_mv": (-1, 0)}
RANGES |= {"qrs_amplitude_mv": (1, 2), "qrs_area_mv_ms": (-40, 40)}


def inputs(signal, beats, for_a_rule=False):
    random, rows = np.random.default_rng(0), len(beats) * len(CHANNELS)
    columns = {name: beats[name].repeat(len(CHANNELS)) for name in ("sample", "rr_ms")}
    columns |= {"channel": np.tile(CHANNELS, len(beats)), "usable": random.random(rows) < 0.95}
    columns["atypical"] = (random.random(len(beats)) < 0.1).repeat(len(CHANNELS))
    columns |= {name: random.uniform(*limits, rows) for name, limits in RANGES.items()}
    parameters = Table(columns, fs=beats.fs, until=beats.until)
    if for_a_rule:
        return {"windows": apply_node("ensemble.windows", {"window_s": 4}, parameters=parameters)}
    starts = np.arange(round(5 * beats.fs), beats.until, round(30 * beats.fs))
    spans = {"finding": ["atrial_flutter"] * len(starts), "start": starts, "end": starts + 99}
    return {
        "parameters": parameters,
        "beats": beats.with_columns({"label": np.where(random.random(len(beats)) < 0.1, "P", "N")}),
        "rhythm": Spans(
            spans | {"finding": np.array(spans["finding"], str)}, fs=beats.fs, until=beats.until
        ),
    }


def test_contract_of_all_the_rules_together():
    settings = SETTINGS | {"conducted.shortest_s": 1, "wide_qrs.join_s": 8, "st.join_s": 8}
    check_node(
        "ensemble.resting_findings", settings, role="rule", inputs=inputs, rates_hz=(250.0, 130.4)
    )


def test_contract_of_the_windows():
    check_node("ensemble.windows", {"window_s": 4}, inputs=inputs, rates_hz=(130.4,))


@pytest.mark.parametrize("name", ["findings.av_block", "findings.st_elevation"])
def test_contract_of_a_rule_alone(name):
    made = functools.partial(inputs, for_a_rule=True)
    check_node(name, {"max_episode_s": 12}, role="rule", inputs=made, rates_hz=(130.4,))
