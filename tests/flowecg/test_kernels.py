"""How kernels are compiled and cached."""

import os
import subprocess
import sys

import numpy as np
import pytest

from flowecg import kernel

PLUGIN = """
import flowecg
from constants import FACTOR

@flowecg.kernel
def scaled(value):
    return FACTOR * value

print(scaled(2), len(scaled.dispatcher.stats.cache_hits))
"""


@kernel(cache=False)
def add_to(result, values):
    for index in range(len(values)):
        result[index] += values[index]


@kernel(cache=False)
def add_to_tail(result, values):
    tail = result[1:]
    add_to(tail, values)


def test_one_compilation_serves_read_only_and_writeable_arrays():
    result, frozen = np.zeros(3), np.ones(2)
    frozen.setflags(write=False)
    add_to_tail(result, np.ones(2)), add_to_tail(result, frozen)
    assert result.tolist() == [0, 2, 2] and len(add_to_tail.dispatcher.signatures) == 1
    with pytest.raises(Exception, match="readonly"):
        add_to_tail(frozen, np.ones(1))


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX paths")
def test_without_a_writable_install_or_home_the_cache_is_temporary(tmp_path):
    def run(factor):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        return subprocess.check_output(
            [sys.executable, "-B", "k.py"], cwd=tmp_path, env=environment
        )

    (tmp_path / "k.py").write_text(PLUGIN)
    (tmp_path / "__pycache__").write_text("")  # Not even root can make a folder of a file.
    (tmp_path / "tmp").mkdir()
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {
        "HOME": os.devnull,
        "XDG_CACHE_HOME": os.devnull,
        "TMPDIR": str(tmp_path / "tmp"),
    }
    assert [run(3).split(), run(3).split()] == [[b"6", b"0"], [b"6", b"1"]]
    # A folder that others may write to is not used; and a constant from another file counts.
    (folder,) = (tmp_path / "tmp").iterdir()
    assert run(4).split() == [b"8", b"0"]
    folder.chmod(0o777)
    assert run(4).split() == [b"8", b"0"]


def test_a_later_call_with_other_types_is_not_converted_to_the_first():
    @kernel(cache=False)
    def first_times(values, factor):
        return values[0] * factor

    calls = [(np.array([3]), 2), (np.array([3]), 2.5), (np.array([1.5]), 2), (np.ones(4)[::2], 2)]
    assert [first_times(*each) for each in calls * 3] == [6, 7.5, 3, 2] * 3
