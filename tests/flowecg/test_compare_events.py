"""`compare --episodes` on a table of alarms or diagnoses, and on couplets and runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

# Record `r<N>` lasts 30 + N seconds, so that the rule can tell them apart.
RULE = """
from flowecg import FindingKind, FindingRule, Flags, Signal

EPISODES = {
    30: [("asystole", 10, 14.1, 0, "possible")],
    31: [("asystole", 10, 14.9, 0, "likely"), ("ventricular_run", 20, 30, 9, "likely")],
    32: [("asystole", 28, 32, 0, "likely")],
    33: [("extreme_bradycardia", 0, 33, 0, "likely")],
    34: [("ventricular_couplet", 2, 3, 2, "likely"), ("ventricular_run", 6, 8, 3, "possible"),
         ("ventricular_run", 20, 22, 3, "likely")],
}

class Told(FindingRule, name="acme.told"):
    kinds = {name: FindingKind(name) for name in ("asystole", "ventricular_run")}

    def process(self, signal: Signal) -> Flags:
        for name, start_s, end_s, value, sure in EPISODES.get(signal.end / 100, []) * signal.last:
            end = round(100 * end_s)
            self.episodes.add(name, 100 * start_s, end, value, "", sure, at=end)
        return self.episodes.emit(signal.end * signal.last, signal.last, 0)
"""
PIPELINE = """
nodes:
  ecg:      {use: source.file, with: {fs: 100}}
  told:     {use: acme.told, inputs: ecg}
  findings: {use: sink.table, inputs: told.findings}
"""
ALARMS = """
record,alarm,true
r0,Asystole,1
r1,Asystole,1
r2,Asystole,0
r3,Bradycardia,1
r4,ventricular_run,0
"""


@pytest.fixture
def compare(cli, fresh_registry, write):
    fresh_registry.load_file(write(RULE, "told.py"))
    write(PIPELINE, "told.yaml")
    Path("data").mkdir()
    for number in range(5):
        np.save(f"data/r{number}.npy", np.sin(np.arange(3000 + 100 * number)))
    return lambda *arguments: cli("compare", *arguments, "--episodes", "told.yaml")


@pytest.mark.parametrize("reference", [[], ["--reference", "data/labels.csv"]])
def test_an_alarm_is_named_by_its_finding_in_the_last_16_s(compare, write, reference):
    write(ALARMS, "data/labels.csv")
    done = compare("data", *reference)
    assert done.code == 0 and "looks for extreme_bradycardia" in done.err
    pooled = pd.read_csv("out/compare/pooled.csv", index_col="finding")
    counts = pooled.loc[:, "true_alarms":"false_named_likely"]
    assert counts.loc["asystole"].tolist() == [2, 1, 0, 1, 1, 1]
    assert counts.loc["all"].tolist() == [3, 2, 1, 2, 2, 2]
    assert pooled.loc["all", ["se", "likely_ppv"]].tolist() == pytest.approx([200 / 3, 100 / 3])
    assert "Alarms compared" in Path("out/compare/report.html").read_text("utf-8")


def test_a_bad_row_of_alarms_is_named(compare, write):
    write(ALARMS.replace("r2,Asystole,0", "r2,Asystole,perhaps"), "data/labels.csv")
    done = compare("data")
    assert done.code != 0 and "labels.csv, line 4" in done.err


DIAGNOSES = [
    "record,findings\nr0,asystole\nr1,Asystole|ventricular_run\nr2,normal\nr3,\nr5,normal\n",
    "Labels\r\nRecord;Findings\r\nr0.npy;asystole\r\nr1;asystole\r\nr1;ventricular_run\r\n"
    "r2;normal\r\nr3;\r\nr5;normal\r\n",
]


@pytest.mark.parametrize("table", DIAGNOSES)
def test_diagnoses_are_scored_by_record(compare, table):
    np.save("data/r5.npy", np.sin(np.arange(3500)))
    Path("data/labels.csv").write_text(table, "utf-16", newline="")
    done = compare("data")
    assert done.code == 0 and "r4: it has no labels" in done.err
    pooled = pd.read_csv("out/compare/pooled.csv", index_col="finding")
    assert pooled.loc[:, "tp":"tn"].T.to_dict("list") == {
        "asystole": [2, 1, 0, 2],
        "normal": [1, 0, 1, 3],
        "ventricular_run": [1, 0, 0, 4],
    }
    assert pooled.loc["asystole", ["f1", "likely_se", "likely_ppv"]].tolist() == [80, 50, 50]
    assert "Interpreters compared" in Path("out/compare/report.html").read_text("utf-8")


def test_runs_are_counted_and_a_finding_that_was_never_reported_keeps_its_row(compare):
    symbols = ["+", *"NVVNNVVVNNVVVVVVN", *"N" * 10, "+"]
    notes = ["(N", *[""] * 27, "(ASYS"]
    wfdb.wrann("r4", "atr", 100 * np.arange(29), symbols, aux_note=notes, fs=100, write_dir="data")
    assert compare("data/r4.npy").code == 0
    runs = pd.read_csv("out/compare/runs.csv", index_col="class").loc[:, "labelled":"right"]
    assert runs.T.to_dict("list") == {
        "couplet": [1, 1, 1, 1],
        "short run": [1, 1, 2, 1],
        "long run": [1, 0, 0, 0],
        "run": [2, 1, 2, 1],
    }
    pooled = pd.read_csv("out/compare/pooled.csv", index_col="finding")
    assert pooled.loc["asystole", ["episodes", "episodes_found"]].tolist() == [1, 0]
