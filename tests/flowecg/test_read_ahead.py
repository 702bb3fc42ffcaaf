import itertools
import threading
import time

import numpy as np
import pytest
import wfdb

import flowecg
from flowecg.runtime.read_ahead import read_ahead

STALLED = """
import threading
from collections.abc import Iterator
from flowecg import Signal, Sink, Source

sent = threading.Event()

class Device(Source, name="source.counting"):
    live = True

    def read(self) -> Iterator[Signal]:
        for second in range(30):
            yield self.signal([[float(second)]] * 100, 100.0, ["II"], "mV")
        sent.set()
        self.context.stop.wait(20)

class Stalled(Sink, name="sink.stalled"):
    def process(self, signal: Signal) -> None:
        assert sent.wait(20)
        raise RuntimeError("it analysed nothing")
"""


def test_the_recording_does_not_wait_for_the_analysis(fresh_registry, tmp_path):
    (tmp_path / "stalled.py").write_text(STALLED)
    fresh_registry.load_file(tmp_path / "stalled.py")
    nodes = "nodes: {ecg: {use: source.counting}, slow: {use: sink.stalled, inputs: ecg}}"
    (tmp_path / "stalled.yaml").write_text(nodes)
    with pytest.raises(flowecg.FlowecgError, match="it analysed nothing"):
        flowecg.run(tmp_path / "stalled.yaml", out=tmp_path / "out")
    (header,) = tmp_path.rglob("recording.hea")
    recorded = wfdb.rdrecord(header.with_suffix("")).p_signal[:, 0]
    np.testing.assert_array_equal(recorded, np.arange(30).repeat(100))


def test_an_error_comes_after_all_that_was_read():
    def failing():
        yield from range(500)
        raise OSError("unplugged")

    taken = []
    with pytest.raises(OSError, match="unplugged"):
        taken.extend(read_ahead(failing(), float, threading.Event()))
    assert taken == list(range(500))


def test_reading_stays_within_two_minutes_and_ends_with_its_reader():
    read, stop = [], threading.Event()

    def endless():
        try:
            for second in itertools.count():
                read.append(second)
                yield second
        finally:
            read.append("closed")

    items = read_ahead(endless(), float, stop)
    assert next(items) == 0
    while len(read) < 122:
        time.sleep(0.01)
    items.close()
    assert read[-2:] == [121, "closed"] and stop.is_set()
