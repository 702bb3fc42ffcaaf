import logging
import os
import signal
import sys
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import settings

Finished = namedtuple("Finished", "code out err")

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Tests change directory, and pass the variable on to the commands that they start.
if os.environ.get("FLOWECG_DATA"):
    os.environ["FLOWECG_DATA"] = str(Path(os.environ["FLOWECG_DATA"]).resolve())


class DataFolder(type(Path())):
    """Skips a test that reaches for a database which is not there."""

    def __truediv__(self, name):
        database = Path(name).parts[0]
        if not Path(self, database).exists():
            pytest.skip(f"FLOWECG_DATA has no folder {database}")
        return Path(self, name)


@pytest.fixture(scope="session")
def data():
    """The folder of annotated records; docs/benchmarks.md says how to fill it."""
    folder = os.environ.get("FLOWECG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set FLOWECG_DATA to the folder of test records")
    return DataFolder(folder)


@pytest.fixture(scope="session")
def headers(data):
    """`training.manifest.headers`, but it skips the test if the database is not there."""
    from training import manifest

    return lambda database, *parts: manifest.headers((data / database).name, *parts)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder; gives (exit code, stdout, stderr)."""
    from flowecg.cli import main

    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("flowecg")
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["flowecg", *map(str, arguments)])
        try:
            with pytest.raises(SystemExit) as stopped:
                main()
        finally:
            logger.handlers.clear()
            logger.propagate = True
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return invoke


@pytest.fixture
def fresh_registry():
    """Forgets the plugins that a test loads."""
    from flowecg.spec import load
    from flowecg.spec.registry import installed

    installed.cache_clear()
    yield installed()
    installed.cache_clear()
    load._cache.clear()
