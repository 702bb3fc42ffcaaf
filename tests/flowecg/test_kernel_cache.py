"""A damaged, full or shared kernel cache costs a compilation, and nothing else."""

import errno
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

from flowecg.kit import kernel_cache

SOURCE = """
import flowecg

@flowecg.kernel
def pick(values, index):
    return 3 * values[index]
"""
SCRIPT = """
import flowecg
from constants import FACTOR

@flowecg.kernel
def scaled(value):
    return FACTOR * value

print(scaled(2), len(scaled.dispatcher.stats.cache_hits))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_warned", False)
    return tmp_path / "cache"


@pytest.fixture
def new_kernel(tmp_path, cache):
    """Gives the kernel as a new process would see it."""
    (tmp_path / "k.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "k.py"), run_name=__name__)["pick"]


def is_hit(pick, value=2):
    assert pick(np.array([value]), 0) == 3 * value
    return bool(pick.dispatcher.stats.cache_hits)


def files_in(cache):
    return sorted(path for path in cache.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "damaged",
    [
        lambda _: b"",
        lambda old: old[: len(old) // 2],
        lambda old: old[:600] + bytes(900) + old[1500:],
    ],
    ids=["empty", "truncated", "zeroed"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(new_kernel, cache, damaged):
    assert not is_hit(new_kernel())
    (entry,) = files_in(cache)
    entry.write_bytes(damaged(entry.read_bytes()))
    assert [is_hit(new_kernel()), is_hit(new_kernel())] == [False, True]


def test_an_entry_that_can_be_neither_read_nor_replaced_is_a_miss(new_kernel, cache, caplog):
    is_hit(new_kernel())
    (entry,) = files_in(cache)
    entry.unlink(), entry.mkdir()
    assert not is_hit(new_kernel()) and str(cache) in caplog.text


def test_a_full_disk_gives_one_warning_and_leaves_no_file(new_kernel, cache, monkeypatch, caplog):
    def write_bytes(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    assert [is_hit(new_kernel()), is_hit(new_kernel())] == [False, False]
    (warning,) = [each for each in caplog.messages if each.startswith("warning")]
    assert str(cache) in warning and "No space left" in warning and not files_in(cache)


def test_two_that_save_at_once_keep_their_own_code(new_kernel, cache, monkeypatch):
    replace = Path.replace

    def replace_after_the_other(partial, target):
        monkeypatch.setattr(Path, "replace", replace)
        is_hit(new_kernel(), 2.5)
        replace(partial, target)

    monkeypatch.setattr(Path, "replace", replace_after_the_other)
    is_hit(new_kernel(), 2)
    assert is_hit(new_kernel(), 2) and is_hit(new_kernel(), 2.5)
    one, other = files_in(cache)
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0]), one.write_bytes(contents[1])
    assert not is_hit(new_kernel(), 2) and not is_hit(new_kernel(), 2.5)


@pytest.mark.parametrize(
    "change",
    [
        (numba, "__version__", "0.1"),
        (JITCPUCodegen, "_get_host_cpu_name", lambda _: "generic"),
        (numba.core.registry.cpu_target.target_context.codegen(), "_tm_features", ""),
    ],
    ids=["numba", "processor", "features"],
)
def test_other_machines_share_a_folder_but_no_entry(new_kernel, monkeypatch, change):
    is_hit(new_kernel())
    with monkeypatch.context() as other_machine:
        other_machine.setattr(*change)
        assert not is_hit(new_kernel())
    assert is_hit(new_kernel())


def test_checked_and_unchecked_code_are_kept_apart(new_kernel, monkeypatch):
    first_of_two = np.array([1, 2])[:1]
    for _ in range(2):
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
        assert new_kernel()(first_of_two, 1) == 6
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
        with pytest.raises(IndexError):
            new_kernel()(first_of_two, 1)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX paths")
def test_without_a_writable_install_or_home_the_cache_is_temporary(tmp_path):
    def run(factor):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        return subprocess.check_output(
            [sys.executable, "-B", "k.py"], cwd=tmp_path, env=environment
        )

    (tmp_path / "k.py").write_text(SCRIPT)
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
