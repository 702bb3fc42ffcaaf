import pytest

import flowecg
from flowecg.testing import check_node, synthetic_ecg
from tests.shipped import node_classes


@pytest.mark.parametrize("node", node_classes("qrs.flow"), ids=lambda node: node.name)
def test_contract(node):
    check_node(node, role="detector", rates_hz=(60.0, 130.4, 200.0, 1000.0))


@pytest.mark.parametrize("fs", [40.0, 115.0, 230.0])
def test_every_beat_is_final_within_two_seconds_at_the_slowest_working_rates(fs):
    lead, given = synthetic_ecg(20, fs)[0].lead(), 0
    with flowecg.stream("beats", fs=fs) as stream:
        for seen, value in enumerate(lead, 1):
            for sample in stream.push([value])["beats"]["sample"]:
                assert seen - sample <= 2 * fs
                given += 1
    assert given > 15
