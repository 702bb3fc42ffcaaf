import pytest

from flowecg import Spans
from flowecg.testing import apply_node, check_node
from tests.shipped import node_names


def flag(signal, _):
    return {"flag": apply_node("flag.running_maximum", signal=signal)}


def intervals(signal, beats):
    bounds = {"start": beats["sample"], "end": beats["sample"] + 1}
    return {"intervals": Spans(bounds, fs=signal.fs, until=len(signal))}


def peaks(signal, _):
    return {"peaks": apply_node("peaks.kurtosis", signal=signal)}


CASES = {
    "flag.intervals": {"inputs": flag, "settings": {"join_ms": 50, "longest_ms": 60}},
    "picker.maximum": {"inputs": intervals},
    "picker.refractory": {"inputs": peaks},
}


@pytest.mark.parametrize(
    "name",
    node_names(
        "qrs.*_published", "flag.intervals", "peaks.*", "picker.maximum", "picker.refractory"
    ),
)
def test_node_keeps_the_contract(name):
    role = "detector" if name.startswith("qrs.") else None
    check_node(name, role=role, rates_hz=(130.4, 500.0), duration_s=12.0, **CASES.get(name, {}))
