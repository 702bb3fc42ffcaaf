import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes


@pytest.mark.parametrize("node", node_classes("sink.signal"))
@pytest.mark.parametrize("kind", ["wfdb", "edf", "csv"])
def test_contract(node, kind):
    check_node(node, {"format": kind}, role="sink", channels=("I", "II"), duration_s=6)
