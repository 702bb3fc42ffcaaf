import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize("node", node_classes("source.simulator"))
@pytest.mark.parametrize("leads", [1, 12, "chair"])
def test_contract(node, leads):
    check_node(node, {"duration_s": 70, "fs": 130.4, "leads": leads, "ectopic_share": 0.1})
