"""What an edited report says of its edits."""

import re

import pytest

import flowecg
from flowecg.testing import synthetic_ecg
from tests.flowecg_report.test_holter_report import sections
from tests.flowecg_report.test_report import figures_of

FS = 250
REPORT = {"report.use": "sink.report", "report.inputs": {"signal": "ecg", "beats": "detect"}}


@pytest.fixture
def report(tmp_path):
    signal, truth = synthetic_ecg(90, FS)

    def made(rows, **settings):
        edits = tmp_path / "edits.csv"
        edits.write_text(f"action,sample,end,label\n{rows}".format(*truth["sample"]), "utf-8")
        result = flowecg.run(
            "beats", signal.data, fs=FS, edits=edits, overrides=REPORT | settings, out=tmp_path
        )
        return result.folder / "report.html"

    return made


def test_each_change_that_stands_is_listed_once(report):
    page = sections(
        report(
            "label,{1},,V\nlabel,{1},,S\nlabel,{2},,S\ndelete,{30},,\nadd,{30},,\ndelete,{40},,\n"
            "exclude,15000,20000,\nusable,17500,20000,\n"
        )
    )
    assert page["Summary"].startswith("Edited: a user's corrections are applied (4 beats, 2 spans)")
    assert re.findall(r"(Beats .*?|Signal .*?) (\d) \d:", page["Edits"]) == [
        ("Beats added", "1"),
        ("Beats deleted", "1"),
        ("Beats labelled S, supraventricular", "2"),
        ("Signal excluded", "1"),
        ("Signal declared usable", "1"),
    ]
    assert "excluded 1 0:01:00 (10.0 s)" in page["Edits"]


def test_strips_and_a_long_comment_are_whole_and_are_no_corrections(report):
    comment = "<i>" * 1000
    rows = f"strip,2600,5100,\nstrip,10000,15000,two\nstrip,22400,22500,end\ncomment,0,,{comment}\n"
    path = report(rows, **{"report.title": '"; } </style>'})
    page = sections(path)
    assert page["Summary"].startswith(f"Comment: {comment}") and "Edits" not in page
    ranges = [each["layout"]["xaxis"]["range"] for each in figures_of(path)[:4]]
    assert ranges == [pytest.approx([at, at + 10], abs=0.01) for at in (10.4, 40, 50, 80)]
    assert "Chosen by the user: two (part 2 of 2)" in page["ECG"]
    assert path.read_text("utf-8").split("<body>")[0].count("</style>") == 1


def test_a_marked_rhythm_has_its_share_beside_the_af_burden(report):
    inputs = {"beats": "detect", "findings": "pause.findings"}
    nodes = {"pause.use": "rhythm.pause", "pause.inputs": {"beats": "detect"}}
    page = sections(report("episode,0,2250,atrial_flutter\n", **nodes, **{"report.inputs": inputs}))
    assert "atrial flutter (confirmed) 10.0% of the record" in page["Summary"]
    assert "confirmed atrial flutter 1 9.0 s" in page["Findings"]
