import pytest

from flowecg.testing import apply_node, check_node
from tests.shipped import node_names

NAMES = node_names(
    "picker.etri",
    "qrs.etri_bilateral",
    "qrs.etri_inflection",
    "qrs.refractory",
    "qrs.refractory_fixed",
    "qrs.slope",
    "qrs.pan_tompkins",
    "qrs.hamilton",
)


def with_background(signal, _):
    return {"background": [apply_node("background.bilateral", signal=signal)]}


@pytest.mark.parametrize("name", NAMES)
def test_node_keeps_the_contract(name):
    inputs = with_background if name == "picker.etri" else None
    role = "detector" if name.startswith("qrs.") else None
    check_node(name, role=role, inputs=inputs, rates_hz=(50.0, 130.4, 1000.0), duration_s=12.0)
