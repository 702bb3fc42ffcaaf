import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize("node", node_classes("quality.*"), ids=lambda node: node.name)
def test_contract(node):
    check_node(node, rates_hz=(60.0, 130.4, 200.0, 1000.0))
