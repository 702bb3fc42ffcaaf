"""A stranger's rule is shown as it declares, in the report, the viewer and the live views."""

import re

import numpy as np
import pytest

import flowecg
from flowecg import Alerts, Beats, FindingKind, FindingRule, Quality
from flowecg.cli.status import StatusLine
from flowecg.kit.context import Context
from flowecg.runtime.finding_kinds import kind_in, kinds_for_run_file
from flowecg.runtime.watcher import Update
from flowecg.spec.load import load_node
from flowecg.spec.registry import installed
from flowecg.viewer.recent import Recent
from tests.shipped import node_classes

RULE = """
from flowecg import FindingKind, FindingRule, Flags, Signal

EPISODES = [("aaa", 1, 2, 0), ("dip", 10, 40, 80), ("dip", 50, 52, 35), ("pause", 70, 73, 3000)]
EPISODES.append(("pause", 80, 83, 2500))

class Dips(FindingRule, name="acme.dips"):
    kinds = {
        "dip": FindingKind(
            "<b>voltage</b> dip", rank=5, unit="µV", worst="lowest", hourly_heading="dips"
        )
    }

    def process(self, signal: Signal) -> Flags:
        for name, start_s, end_s, value in EPISODES:
            start, end = int(start_s * signal.fs), int(end_s * signal.fs)
            sure = "possible" if value == 2500 else "likely"
            if signal.start <= end < signal.end:
                self.episodes.add(name, start, end, value, f"level {value}", sure, at=end)
        return self.episodes.emit(signal.end, signal.last, 0)
"""
PIPELINE = """
nodes:
  ecg:      {use: source.simulator, with: {duration_s: 130, fs: 100}}
  dips:     {use: acme.dips, inputs: ecg.signal}
  findings: {use: sink.table, inputs: dips.findings}
  report:   {use: sink.report, inputs: {beats: ecg.beats, findings: dips.findings}}
"""


@pytest.fixture
def result(fresh_registry, write, tmp_path):
    fresh_registry.load_file(write(RULE, "dips.py"))
    return flowecg.run(write(PIPELINE, "dips.yaml"), out=tmp_path / "out")


def test_every_shipped_rule_declares_its_findings_and_they_agree():
    declared = {}
    for node in node_classes("*"):
        assert hasattr(node, "kinds") or not issubclass(node, FindingRule), node.name
        for name, kind in getattr(node, "kinds", {}).items():
            assert declared.setdefault(name, kind) == kind


def test_the_report_follows_the_declaration(result):
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    rows = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in page.split("<tr>")]
    title = "&lt;b&gt;voltage&lt;/b&gt; dip"
    listed = [row for row in rows if any(cell.startswith("level ") for cell in row)]
    assert [row[0] for row in listed] == [title, "pause", "possible pause", "aaa"]
    assert listed[0][4:6] == ["35 µV", "level 35"]
    assert any(row[:2] == [title, "<b>35 µV</b>"] for row in rows)
    assert any(row[:1] == ["from"] and "dips" in row for row in rows)


def test_the_viewer_follows_it_without_the_plugin(result, serve):
    installed.cache_clear()
    client = serve(result.folder)
    groups = client.ask("0/overview")["groups"]
    assert [each["title"] for each in groups] == [
        "<b>voltage</b> dip",
        "pause",
        "possible pause",
        "aaa",
    ]
    possible = client.ask("0/items?kind=finding&name=pause&certainty=possible&first=0")
    assert [each["detail"] for each in possible] == ["level 2500"]
    worst_first = client.ask("0/items?kind=finding&name=dip&first=0&order=worst")
    assert [each["detail"] for each in worst_first] == ["level 35", "level 80"]


@pytest.mark.parametrize("stored", [None, [], {"pause": 3}, {"pause": {"title": "x", "rank": ""}}])
def test_a_folder_without_sound_kinds_asks_the_installed_nodes(stored):
    info = {} if stored is None else {"finding_kinds": stored}
    assert kind_in(info, "pause").course == "event"
    assert kind_in(info, "long_pr") == FindingKind("long PR")


def test_the_kinds_of_a_rule_follow_its_settings():
    plan = load_node("findings.st_elevation", {"groups": {"septal": ["V1", "V2"]}})
    assert list(kinds_for_run_file(plan)) == ["septal_st_elevation"]


def test_a_misspelt_declaration_is_refused():
    with pytest.raises(ValueError, match="longest, highest, lowest, not 'max'"):
        FindingKind("dip", worst="max")


def test_the_terminal_and_the_monitor_agree_on_rate_and_alerts():
    kinds = {"a": FindingKind("mild"), "b": FindingKind("grave", rank=1, hides_rate=True)}
    context = Context(kind_of=kinds.__getitem__)
    context.journal.input.update(samples=500, fs=100)
    status, recent = StatusLine(context), Recent(kinds.__getitem__)

    def shown(beats=None, **tables):
        update = Update(None, beats, tables)
        status.update(update)
        recent.add(update)
        page = recent.for_page({}, [], 10, 100)
        return status.text(), page["rate_bpm"], [each["title"] for each in page["open_alerts"]]

    def alert(finding, state):
        row = {"sample": [1], "finding": [finding], "state": [state], "evidence": [""]}
        return Alerts({name: np.array(cell) for name, cell in row.items()}, fs=100, until=2)

    samples = np.arange(1, 5) * 100
    columns = {"sample": samples, "time_s": samples / 100, "rr_ms": np.full(4, 1000.0)}
    text, *figures = shown(Beats(columns, fs=100, until=500), any_id=alert("a", "opened"))
    assert "rate 60 bpm" in text and figures == [60, ["mild"]]
    text, *figures = shown(any_id=alert("b", "opened"))
    assert "rate -- bpm" in text and "alerts: grave, mild" in text
    assert figures == [None, ["grave", "mild"]]
    assert shown(any_id=alert("b", "closed"))[1] == 60
    columns = {"start": np.array([0]), "end": np.array([500]), "usable": np.array([False])}
    text, rate_bpm, _ = shown(other_id=Quality(columns, fs=100, until=500))
    assert "quality unusable" in text and rate_bpm is None


def test_the_first_labels_do_not_depend_on_the_order_of_the_nodes(write):
    pipeline = """
    nodes:
      ecg:    {use: source.simulator, with: {duration_s: 20, fs: 250}}
      detect: {use: qrs.flow, inputs: ecg.signal}
      a:      {use: rr.refine, inputs: {beats: detect}}
      z:      {use: rhythm.labels, inputs: {signal: ecg.signal, beats: detect}}
      beats:  {use: sink.table, inputs: a}
    """
    watcher = flowecg.Watcher()
    result = flowecg.run(write(pipeline, "two.yaml"), watcher=watcher)
    labelled = [each.labelled for each in watcher.take() if each.labelled is not None]
    assert sum(map(len, labelled)) == len(result["beats"]) > 20
