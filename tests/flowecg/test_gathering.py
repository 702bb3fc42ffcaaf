"""A live run calls slow steps less often, and still gives its labels and alerts in time."""

import numpy as np
import pytest

import flowecg
from flowecg.cli.status import StatusLine
from flowecg.kit.context import Context
from flowecg.runtime.execution import gathered
from flowecg.testing import assert_same
from flowecg.testing.samples import ecg_of
from flowecg.viewer.recent import Recent

FS, PACKET = 250, 30
NODES = """
from flowecg import Node, NodeSettings, Signal, Sink

class Counted(Node, name="mine.counted"):
    class Settings(NodeSettings):
        lag_s: float = 0.0
    calls = 0
    lookahead_s = property(lambda self: self.settings.lag_s)
    def process(self, signal: Signal) -> Signal:
        self.calls += 1
        self.record(calls=self.calls, seen=signal.end)
        return signal

class Plain(Sink, name="mine.plain"):
    def process(self, signal: Signal) -> None: ...

class Urgent(Plain, name="mine.urgent"):
    gather_s = 0.0
"""
PIPELINE = """
nodes:
  ecg:    {use: source.file}
  before: {use: mine.counted, inputs: ecg}
  slow:   {use: mine.counted, inputs: before, with: {lag_s: 10}}
  quick:  {use: mine.counted, inputs: ecg, with: {lag_s: 2}}
  late:   {use: mine.plain, inputs: slow}
  soon:   {use: mine.plain, inputs: quick}
"""
SINUS = [("N", 0.83)] * 15
EVENTS = {
    "standstill": [("N", 12.0)],
    "ventricular": [("V", 0.55)] * 24,
    "extreme_tachycardia": [("N", 0.41)] * 32,
    "extreme_bradycardia": [("N", 2.0)] * 7,
}


@pytest.fixture
def counted(fresh_registry, write):
    fresh_registry.load_file(write(NODES, "nodes.py"))
    return lambda overrides=None: flowecg.stream(write(PIPELINE), fs=100, overrides=overrides)


@pytest.mark.parametrize(("sink", "slow_calls"), [("mine.plain", 1 + 5), ("mine.urgent", 210)])
def test_a_step_is_called_as_often_as_its_results_need(counted, sink, slow_calls):
    with counted({"late.use": sink}) as live:
        for _ in range(210):
            choices = live.push(np.zeros(10)).info["choices"]
        calls = {name: choices[name]["calls"] for name in ("before", "slow", "quick")}
    assert calls == {"before": slow_calls, "slow": slow_calls, "quick": 210}


def test_a_stall_and_the_end_bring_out_what_was_gathered(counted):
    with counted() as live:
        pieces = [live.push(np.arange(10.0) + 10 * k) for k in range(3)]
        assert [len(each["late"]) for each in pieces] == [10, 0, 0]
        assert live.push([])["late"].lead().tolist() == list(range(10, 30))
        assert not len(live.push([30])["late"])
    assert live.close()["late"].lead().tolist() == [30]


def streamed(pipeline, signal, **options):
    """The tables, and for each the sample at which each row came."""
    pieces, came = [], {"alerts": [], "early_labels": []}
    with flowecg.stream(pipeline, fs=FS, unit="mV", **options) as live:
        for end in range(PACKET, len(signal) + PACKET, PACKET):
            pieces.append(live.push(signal.data[end - PACKET : end]))
            for name, samples in came.items():
                samples += [end] * len(pieces[-1][name])
    return gathered([*pieces, live.close()]), {k: np.array(v) for k, v in came.items()}


@pytest.mark.parametrize(
    ("pipeline", "standstill", "ventricular"),
    [("bedside", "asystole", "ventricular_tachycardia"), ("holter", "pause", "ventricular_run")],
)
def test_labels_come_within_3_s_and_urgent_alerts_within_10(pipeline, standstill, ventricular):
    rhythm, firsts = list(SINUS), {}
    for name, beats in EVENTS.items():
        firsts[name] = len(rhythm)
        rhythm += beats + SINUS
    signal, labels, peaks = ecg_of(rhythm, FS)
    tables, came = streamed(pipeline, signal)
    alerts, early = tables["alerts"], tables["early_labels"]
    for name, first in firsts.items():
        finding = {"standstill": standstill, "ventricular": ventricular}.get(name, name)
        onset = peaks[first if name == "ventricular" else first - 1]
        is_it = (alerts["finding"] == finding) & (alerts["state"] == "opened")
        row = np.flatnonzero(is_it & (alerts["sample"] > onset))[0]
        assert came["alerts"][row] - onset <= 10 * FS, name
    # An alert's `sample` is when it came.
    assert came["alerts"] - alerts["sample"][: len(came["alerts"])] == pytest.approx(
        0, abs=PACKET + 0.04 * FS
    )
    assert max(came["early_labels"] - early["sample"][: len(came["early_labels"])]) <= 3 * FS
    assert early["sample"] == pytest.approx(peaks, abs=3)
    assert early["label"][firsts["ventricular"] + np.arange(4)].tolist() == ["V"] * 4
    assert np.mean(early["label"] == labels) > 0.7
    whole = flowecg.run(pipeline, signal.data, fs=FS, unit="mV")
    for name in ("alerts", "early_labels", "beats", "findings"):
        assert_same(tables[name], whole[name])


def test_an_event_is_shown_once_and_at_its_onset(capsys):
    signal, _, peaks = ecg_of([*SINUS, ("N", 3.5), *SINUS, ("V", 0.5), ("N", 1.1), *SINUS[:3]], FS)
    overrides = {
        "again": {"use": "sink.table", "inputs": "all_alerts"},
        "unmerged": {"use": "sink.table", "inputs": "rhythm.alerts"},
    }
    watcher, context = flowecg.Watcher(), Context()
    streamed("rhythm", signal, overrides=overrides, watcher=watcher)
    context.journal.input.update(samples=len(signal), fs=FS)
    status, recent, reached = StatusLine(context), Recent(context.kind_of), 0
    for update in watcher.take():
        status.update(update)
        recent.add(update)
        if update.signal:  # The monitor gets each beat within 2 s.
            reached = update.signal.end
            assert reached - update.beats.until <= 2 * FS
    lines = [each for each in capsys.readouterr().err.splitlines() if "pause opened" in each]
    assert len(lines) == 1 and lines[0].startswith("0:12  ") and reached == len(signal)
    assert status.text().endswith("beats NNNVNNNN")
    (event,) = recent.for_page({}, [], 10, 100)["alerts"]
    assert event["start"] == pytest.approx(peaks[14], abs=3) and "RR 350" in event["evidence"]
