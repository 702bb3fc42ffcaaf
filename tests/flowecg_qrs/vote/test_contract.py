import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize("node", node_classes("*.vote"), ids=lambda node: node.name)
def test_node_keeps_the_contract(node):
    settings = {"detectors": ["qrs.flow", "qrs.slope"]} if node.name == "qrs.vote" else {}
    role = "detector" if node.name.startswith("qrs.") else None
    check_node(
        node, settings, role=role, channels=("I", "II"), rates_hz=(130.4, 250.0), duration_s=12.0
    )
