import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize(
    "node", node_classes("qrs.neurokit2", "qrs.sleepecg", "qrs.xqrs"), ids=lambda node: node.name
)
def test_node_keeps_the_contract(node):
    pytest.importorskip(node.module)
    check_node(node, role="detector", rates_hz=(130.4, 250.0), duration_s=12.0)
