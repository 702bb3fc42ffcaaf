"""Edits stay with their recording, and a study's tables say what its folders hold."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import flowecg
from flowecg import InputError, read_csv_rows
from flowecg.runtime.folder import read_info, write_whole
from flowecg.runtime.identity import point_to_input
from flowecg.runtime.stored import rerun
from flowecg.runtime.study import refresh_study

PIPELINE = """
nodes:
  ecg: {use: source.rr}
  variability: {use: hrv.standard, inputs: {beats: ecg}}
  beats: {use: sink.table, inputs: ecg}
"""
EDIT = "action,sample,end,label\ndelete,2000,,\n"


def intervals(name, rr_ms=1000):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"{rr_ms}\n" * 40)


@pytest.fixture
def run(cli):
    """Runs on two records, of which s1 has an edit that is applied; gives what was said."""
    Path("p.yaml").write_text(PIPELINE)
    intervals("in/s1.txt"), intervals("in/s2.txt", 900)

    def run_pipeline(*arguments, pipeline="p.yaml", code=0):
        done = cli("run", pipeline, *arguments)
        assert done.code == code, done.err
        return " ".join(done.err.split())

    run_pipeline("in")
    Path("out/s1/edits.csv").write_text(EDIT)
    rerun(Path("out/s1"))
    refresh_study(Path("out/s1"))
    return run_pipeline


def table(name="summary"):
    return pd.read_csv(f"out/{name}.csv", dtype=str, keep_default_na=False).set_index("record")


def beat_count(folder):
    return len(flowecg.load(folder)["beats"])


def test_another_recording_under_the_same_name(run):
    intervals("in/s1.txt", 800)
    with pytest.raises(InputError, match="has changed"):
        rerun(Path("out/s1"))
    said = run("in/s1.txt")
    assert "out/s1-2" in said and "--edits" not in said and "s1, s1-2 all come from" in said
    assert (beat_count("out/s1"), beat_count("out/s1-2")) == (40, 41)
    assert table()["edits"].to_dict() == {"s1": "1", "s2": "0", "s1-2": "0"}
    assert "another recording" in run("in/s1.txt", "--edits", "out/s1/edits.csv", code=1)
    with pytest.raises(InputError, match="another recording"):
        flowecg.run("p.yaml", "in/s1.txt", edits="out/s1/edits.csv")
    intervals("in/s1.txt")
    assert flowecg.run("p.yaml", "in/s1.txt", out="out").folder == Path("out/s1")


def test_a_folder_without_hashes_keeps_its_edits_from_a_newer_file(run):
    info = read_info(Path("out/s1"))
    del info["files"]
    Path("out/s1/run.json").write_text(json.dumps(info))
    Path("in/s1.txt").rename("s1.txt")
    run("s1.txt")
    assert (beat_count("out/s1"), beat_count("out/s1-2")) == (40, 41)


def test_corrected_results_are_kept(run):
    assert "skipped, since it finished before, with its edits" in run("in", "--resume")
    assert "2 skipped" in run("in", "--resume", "--edits", "out/{record}/edits.csv")
    assert "corrected results are now in out/s1/earlier/p-edited" in run("in/s1.txt")
    run("in/s1.txt")
    assert (beat_count("out/s1"), beat_count("out/s1/earlier/p-edited")) == (41, 40)
    assert Path("out/s1/earlier/p-edited/edits.csv").read_text() == EDIT
    assert table()["edits"]["s1"] == "0"
    assert "1 completed, 1 skipped" in run("in", "--resume", "--edits", "out/{record}/edits.csv")
    Path("out/s1/edits.csv").write_text("action,sample\n")  # An undo is no loss.
    rerun(Path("out/s1"))
    assert [each.name for each in Path("out/s1/earlier").iterdir()] == ["p-edited"]


def test_the_edits_go_with_the_results_of_an_earlier_pipeline(run):
    Path("q.yaml").write_text(PIPELINE)
    assert "different pipelines: q (s1); p (s2)" in run("in/s1.txt", pipeline="q.yaml")
    assert Path("out/s1/earlier/p/edits.csv").read_text() == EDIT
    run("in/s1.txt"), run("in/s1.txt", pipeline="q.yaml")
    assert (beat_count("out/s1/earlier/p"), beat_count("out/s1/earlier/p-2")) == (40, 41)


def test_a_moved_input_is_known_by_its_content(run):
    Path("in/spans.tab").write_text("name,start_s,end_s\nrest,0,30\n")
    run("in/s1.txt", "--segments", "in/spans.tab", "--edits", "out/s1/edits.csv")
    shutil.move("in", "moved")
    with pytest.raises(InputError, match="is not the recording"):
        point_to_input(Path("out/s1"), Path("moved/s2.txt"))
    point_to_input(Path("out/s1"), Path())
    assert rerun(Path("out/s1"))["input"]["path"] == str(Path("moved/s1.txt").absolute())
    assert "skipped" in run("moved/s2.txt", "--resume")
    assert all(Path(each).exists() for each in table()["path"])


@pytest.mark.parametrize(
    "link", ["out/s1/earlier", "out/.s1.ready", "out/s1/earlier/p-edited", "out/s1/edits.csv"]
)
def test_no_write_follows_a_link(run, link):
    shutil.copytree("out/s1", outside := Path("outside").absolute())
    before = {each: each.read_bytes() for each in outside.iterdir()}
    Path(link).parent.mkdir(exist_ok=True)
    Path(link).unlink(missing_ok=True)
    Path(link).symlink_to(outside / "edits.csv" if link.endswith(".csv") else outside)
    for name in ("out/.summary.csv.partial", "out/s1/.edits.csv.partial"):
        Path(name).symlink_to(outside / "beats.csv")
    run("in")
    write_whole(Path("out/s1/edits.csv"), "action,sample\n")
    assert {each: each.read_bytes() for each in outside.iterdir()} == before


def test_the_tables_hold_every_folder_whichever_records_ran(run):
    assert table().columns[-1] == "edits" and table()["lf_hf"].tolist() == ["", ""]
    spans = "record,name,start_s,end_s,Group,z,reason\ns1,покой,0,30,007,-0.5,x\ns2,rest,0,30,=b\n"
    Path("spans.csv").write_text(spans, encoding="utf-8")
    assert "has no row for s2" in run("in/s1.txt", "--segments", "spans.csv")
    flowecg.run("p.yaml", "in/s2.txt", segments="spans.csv", out="out")
    further = table("segments")[["name", "group", "z", "segment_reason"]]
    assert further.to_numpy().tolist() == [["покой", "007", "-0.5", "x"], ["rest", "'=b", "", ""]]
    Path("out/s1/edits.csv").write_text("action,sample,end,label\nsegment,0,20000,drawn\n")
    rerun(Path("out/s1")), refresh_study(Path("out/s1"))
    drawn = table("segments")[["name", "group", "edits"]].iloc[1]
    assert drawn.tolist() == ["drawn", "007", "1"]
    intervals("in/s3.txt", 700), Path("in/s4.txt").write_text("no numbers")
    run("in/s3.txt", "in/s4.txt", code=1)
    shutil.rmtree("out/s2")
    run("in/s1.txt")
    assert table()["status"].to_dict() == {"s1": "completed", "s3": "completed", "s4": "failed"}
    assert not Path("out/segments.csv").exists()


def test_different_versions_and_settings_are_warned_of(run):
    info = read_info(Path("out/s2"))
    info["versions"]["flowecg"] = "0.0.1"
    Path("out/s2/run.json").write_text(json.dumps(info))
    (warning,) = refresh_study(Path("out/s1"))
    assert "different versions" in warning and "flowecg 0.0.1 (s2)" in warning
    assert "settings of variability.window_s:" in run("in/s2.txt", "--set=variability.window_s=60")


NAMES = {
    "cp1252": "Übung Größe après-midi récupération entraînement tête où mañana respiração "
    "attività søvn træning återhämtning Jyväskylä 5°C l\u2019effort",
    "cp1250": "cvičení před zátěž večer wysiłek tętno ćwiczenia leżący dzień előtt după noć",
    "cp1251": "покой нагрузка до сон Сон2",  # noqa: RUF001
    "koi8-r": "покой нагрузка",
    "cp866": "покой нагрузка",
    "cp1253": "ηρεμία ύπνος",
    "cp1254": "sırası öğle yürüyüş",  # noqa: RUF001
    "cp1255": "מנוחה",
    "cp1256": "راحة",
    "cp1257": "ramybė stāvoklī",
    "cp874": "พัก",
    "gbk": "休息 运动 睡眠",
    "big5": "休息 運動 前",
    "shift_jis": "安静 運動 前 後 テスト",
    "euc-kr": "휴식 운동 전",
    "mac-roman": "Übung récupération",
    "cp850": "Übung Größe",
}


@pytest.mark.parametrize("encoding", NAMES)
def test_a_name_is_read_rightly_or_refused(tmp_path, encoding):
    for name in NAMES[encoding].split():
        for saved_as in (encoding, "utf-8", "utf-16"):
            (path := tmp_path / "spans.csv").write_text(f"name,n\n{name},1\n", encoding=saved_as)
            (row,) = read_csv_rows(path, ["name"])
            assert row.number("n") == 1
            if saved_as in ("cp1252", "utf-8", "utf-16"):
                assert row["name"] == name
            else:
                with pytest.raises(InputError, match=r"line 2: .*code page.*UTF-8"):
                    print(name, row["name"])


def test_a_comparison_writes_through_no_link(cli, ecg_file):
    ecg_file("a.csv"), Path("outside").mkdir(), Path("scores").mkdir()
    Path("scores/marks").symlink_to(Path("outside").absolute())
    command = ("compare", "a.csv", "--detectors", "flow,slope", "-o", "scores")
    assert "a link" in cli(*command).err
    Path("scores/marks").unlink()
    Path("scores/.report.html.partial").symlink_to(Path("outside/report").absolute())
    assert cli(*command).code == 0
    assert not list(Path("outside").iterdir())
