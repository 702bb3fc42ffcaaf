"""How kernels are compiled."""

import numpy as np
import pytest

from flowecg import kernel


@kernel(cache=False)
def add_to(result, values):
    for index in range(len(values)):
        result[index] += values[index]


def frozen(*values):
    array = np.array(values, float)
    array.setflags(write=False)
    return array


def test_one_compilation_serves_a_parameter_that_is_declared_read_only():
    declared = kernel(cache=False, read_only=["values"])(add_to.py_func)
    result, values = np.zeros(2), np.ones(2)
    declared(result, values), declared(result, frozen(1, 2))
    assert result.tolist() == [2, 3] and len(declared.dispatcher.signatures) == 1
    assert values.flags.writeable


def test_a_wrong_declaration_is_an_error():
    with pytest.raises(Exception, match="readonly"):
        kernel(cache=False, read_only=["result"])(add_to.py_func)(np.zeros(2), np.ones(2))
    with pytest.raises(ValueError, match="'result', 'values'"):
        kernel(read_only=["value"])(add_to.py_func)


def test_a_kernel_that_declares_nothing_reads_any_array_and_changes_no_read_only_one():
    result, payload = np.zeros(2), frozen(1, 2)
    add_to(result, np.ones(2)), add_to(result, payload)
    with pytest.raises(ValueError, match="add_to writes to a readonly array"):
        add_to(payload, np.ones(2))
    assert result.tolist() == [2, 3] and payload.tolist() == [1, 2]


def test_read_only_and_writeable_arrays_can_share_a_loop():
    @kernel(cache=False)
    def add_both(result, one, other):
        for values in (one, other):
            result[0] += values[0]

    result = np.zeros(1)
    add_both(result, frozen(1), np.ones(1)), add_both(result, np.ones(1), frozen(4))
    assert result[0] == 7


def test_a_later_call_with_other_types_is_not_converted_to_the_first():
    @kernel(cache=False)
    def first_times(values, factor):
        return values[0] * factor

    calls = [(np.array([3]), 2), (np.array([3]), 2.5), (np.array([1.5]), 2), (np.ones(4)[::2], 2)]
    assert [first_times(*each) for each in calls * 3] == [6, 7.5, 3, 2] * 3
