import re

import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize(
    "node",
    node_classes("filter.*", "baseline.*", "background.*", "flag.*_maximum"),
    ids=lambda node: node.name,
)
def test_node_keeps_the_contract(node):
    keeps_the_ecg = re.match(r"baseline|.*(pass|notch)", node.name)
    role = "filter" if keeps_the_ecg else None
    check_node(
        node, role=role, channels=("I", "II"), rates_hz=(50.0, 130.4, 1000.0), duration_s=12.0
    )
