"""`filter.every_lead` gets the input's other ECG leads, and every other node the chosen one."""

import numpy as np
import pytest

import flowecg
from flowecg import Signal
from flowecg.spec.document import Override
from flowecg.spec.load import load_pipeline
from flowecg.testing import synthetic_ecg

NAMES = ["V1", "resp", "II", "V5"]
PIPELINE = """
nodes:
  ecg:   {use: source.file}
  leads: {use: filter.every_lead, inputs: ecg}
  one:   {use: sink.signal, inputs: ecg}
  every: {use: sink.signal, inputs: leads}
"""


@pytest.fixture
def data():
    return (synthetic_ecg(4, 250)[0].data * [1, 0, 2, 3]).round(3)


@pytest.fixture
def table(tmp_path, data):
    path = tmp_path / "leads.csv"
    header = ",".join(f"{name} (mV)" for name in NAMES)
    np.savetxt(path, data, "%.3f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("way", ["file", "replay", "array", "stream"])
def test_each_way_in_gives_the_same_leads(way, write, data, table):
    path, array = write(PIPELINE), {"fs": 250, "unit": "mV", "channels": NAMES}
    if way == "stream":
        with flowecg.stream(path, **array) as live:
            pieces = [live.push(part) for part in np.array_split(data, 7)]
        result = {name: Signal.concat([each[name] for each in pieces]) for name in ("one", "every")}
    elif way == "array":
        result = flowecg.run(path, data, chunk=333, **array)
    else:
        replay = {"ecg.use": "source.replay", "ecg.speed": 1e6} if way == "replay" else {}
        result = flowecg.run(path, table, fs=250, overrides=replay)
    assert (result["one"].channels, result["every"].channels) == (("II",), ("II", "V1", "V5"))
    np.testing.assert_allclose(result["one"].data, data[:, [2]])
    np.testing.assert_allclose(result["every"].data, data[:, [2, 0, 3]])


def test_a_chosen_channel_gets_no_others(write, table):
    result = flowecg.run(write(PIPELINE), table, fs=250, channel="V5")
    assert result["every"].channels == ("V5",) and result.info["input"]["channels"] == ["V5"]


def test_columns_without_names_are_not_taken_for_leads(write, data):
    assert flowecg.run(write(PIPELINE), data, fs=250)["every"].channels == ("0",)


def test_holter_reads_the_rhythm_from_every_lead_and_its_tables_keep_one():
    signal, truth = synthetic_ecg(40, 250, ("II", "V5"))
    data = signal.data.copy()
    data[15 * 250 : 25 * 250, 0] = 0
    result = flowecg.run("holter", data, fs=250, unit="mV", channels=signal.channels)
    np.testing.assert_allclose(result["beats"]["sample"], truth["sample"], atol=10)
    assert result.summary["read_share"] == 1 and result.summary["usable_share"] < 1
    assert not len(result["findings"])
    for name in ("waves", "parameters", "families"):
        assert set(result[name]["channel"]) == {"II"}, name


@pytest.mark.parametrize(("use", "link"), [("qrs.slope", "leads"), ("mine.old", "ecg")])
def test_a_replacement_that_cannot_choose_a_lead_still_gets_one(use, link, fresh_registry, write):
    code = """
    from flowecg import Beats, Node, Signal
    class Old(Node, name="mine.old"):
        def process(self, signal: Signal) -> Beats: ...
    """
    fresh_registry.load_file(write(code, "old.py"))
    plan = load_pipeline("rhythm", [Override("detect.use", use, "here")])
    assert plan.resolved["nodes"]["detect"]["inputs"] == link
