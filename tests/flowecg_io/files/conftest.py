from typing import NamedTuple

import numpy as np
import pytest

from flowecg.kit.context import Context, Journal
from flowecg.testing import synthetic_ecg
from flowecg_io import flowecg_formats
from flowecg_io.nodes.source.beats import BeatSource
from flowecg_io.nodes.source.file import FileSource
from flowecg_io.nodes.source.rr import IntervalSource


class Read(NamedTuple):
    payload: object
    warnings: str


def _reader(node):
    def read(path, *, block=None, **settings):
        context = Context(input=path, formats=flowecg_formats(), journal=Journal(quiet=True))
        if block:
            context.chunk_samples = lambda _: block
        chunks = list(node(node.Settings(**settings), "ecg", context).read())
        read.context = context
        return Read(type(chunks[0]).concat(chunks), "\n".join(context.journal.warnings))

    return read


@pytest.fixture(scope="session")
def read():
    """Gives a file's whole signal and the warnings, and keeps the run's `context`."""
    return _reader(FileSource)


@pytest.fixture(scope="session")
def read_rr():
    return _reader(IntervalSource)


@pytest.fixture(scope="session")
def read_beats():
    return _reader(BeatSource)


@pytest.fixture(scope="session")
def lead():
    """20 s of ECG at 250 Hz, in whole µV."""
    return np.rint(synthetic_ecg(20, 250)[0].lead() * 1000)


@pytest.fixture
def save(tmp_path):
    def write(content, name="input.csv", encoding="utf-8"):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write
