import pytest

from flowecg.testing import check_node
from tests.shipped import node_classes

CONTENT = {
    "source.file": ["time,ecg", *(f"{n / 250},{n % 7}" for n in [*range(300), *range(400, 700)])],
    "source.beats": ["time_s,label", *(f"{n * 0.8:.1f},{'NV'[n % 2]}" for n in range(5000))],
    "source.rr": [str(800 + n % 7 * 10) for n in range(5000)],
}


@pytest.mark.parametrize(
    "node", node_classes("source.file", "source.rr", "source.beats"), ids=lambda node: node.name
)
def test_keeps_the_contract(node, save):
    check_node(node, {"path": str(save(CONTENT[node.name]))})
