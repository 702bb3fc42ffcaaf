"""The test kit for plugin authors."""

from flowecg.kit.kernel_lists import kernel_lists
from flowecg.testing.contract import check_node
from flowecg.testing.driving import apply_node, assert_same
from flowecg.testing.samples import synthetic_ecg

__all__ = ["apply_node", "assert_same", "check_node", "kernel_lists", "synthetic_ecg"]
