import numpy as np
import pytest

from flowecg import Templates
from flowecg.testing import check_node
from tests.shipped import node_names

NAMES = node_names("waves.*", "points.*", "templates.*")


def templates(signal, beats):
    before, after = round(0.3 * signal.fs), round(0.5 * signal.fs)
    padded = np.pad(signal.lead(), (before, after), constant_values=np.nan)
    count = len(beats)
    columns = {
        "sample": beats["sample"],
        "channel": np.full(count, "II"),
        "count": np.ones(count, int),
        "r_index": np.full(count, before),
        "waveform": padded[beats["sample"][:, None] + np.arange(before + after)],
    }
    return {"templates": Templates(columns, fs=signal.fs, until=beats.until)}


@pytest.mark.parametrize("name", NAMES)
def test_contract(name):
    role = "delineator" if name.startswith("waves.") else None
    check_node(name, role=role, channels=("I", "II"), inputs=templates)


def test_contract_with_global_marks():
    check_node("waves.flow", {"global_marks": True}, role="delineator", channels=("I", "II", "V1"))


def test_contract_with_another_delineator_on_templates():
    check_node("templates.waves", {"delineator": "waves.etri"}, inputs=templates, rates_hz=(250.0,))
