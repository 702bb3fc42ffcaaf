import pytest

from flowecg.testing import check_node
from tests.shipped import node_names


@pytest.mark.parametrize(
    "name", node_names("source.stdin", "source.tcp", "source.serial", "source.lsl", "source.replay")
)
def test_keeps_the_contract(name, senders):
    settings = senders(name)
    check_node(settings.pop("use"), settings, role="source")
