"""The pages, by real clicks and keys in Chromium."""

import json
import shutil

import numpy as np
import pytest

import flowecg
from flowecg.testing import synthetic_ecg
from flowecg.viewer.monitor import monitor

FS = 250
INK, RED, QRS_BLUE = "16202b", "d1242f", "1668c9"
MARKUP = "<img src=x onerror=console.error(1)>"


def test_the_paper_is_to_scale_and_bears_the_marks(reader, serve, study, folder):
    reader.open(serve(folder).url)
    assert reader.text("#scale").startswith("25 mm/s, 10 mm/mV")
    width = reader.page.locator("#ecg").bounding_box()["width"]
    assert reader.shown() == pytest.approx([0, width / 100 * FS])  # 4 pixels a millimetre.
    reader.click("#leads >> text=V1").press("m")
    assert "20 mm/mV" in reader.text("#scale")
    x, y = reader.press("ArrowDown").pixels(INK)
    peak = study.beats[3]
    column = np.abs(x - peak / FS * 100) < 30
    lead = study.data[peak - 75 : peak + 75, 0]
    assert x[column][y[column].argmin()] == pytest.approx(peak / FS * 100, abs=2)
    assert np.ptp(y[column]) == pytest.approx(40 * np.ptp(lead), abs=5)
    assert not len(reader.pixels(QRS_BLUE)[0])
    assert np.abs(reader.press("m").pixels(QRS_BLUE)[0] - peak / FS * 100).min() < 2
    reader.click("text=Beats").click("text=V ventricular")
    assert "V ventricular" in reader.text("#place")
    first_v = study.beats[list(study.result["beats"]["label"]).index("V")]
    assert np.abs(reader.pixels(RED)[0] - reader.point(first_v)[0]).min() < 4


def test_every_way_to_move(reader, serve, study, folder):
    start, length = reader.open(serve(folder).url).shown()
    assert reader.press("Space").shown()[0] == pytest.approx(length)
    assert reader.press("End").shown()[1] == pytest.approx(120 * FS)
    assert reader.press("9").shown() == pytest.approx([0, 120 * FS], abs=1)
    start, end = reader.press(*"+" * 12).shown()
    assert end - start < 0.6 * FS
    assert np.mean(reader.press("0").go_to("1:05").shown()) == pytest.approx(65 * FS)
    assert "runs from 0:00 to 2:00" in reader.go_to("3:00").text("#message")

    reader.drag(reader.point(66 * FS), reader.point(64 * FS))
    assert np.mean(reader.shown()) == pytest.approx(67 * FS, abs=5)
    place = reader.point(65 * FS)
    reader.page.mouse.move(*place)
    reader.page.mouse.wheel(0, -120)
    reader.page.wait_for_selector("#scale:has-text('50 mm/s')")
    assert reader.point(65 * FS)[0] == pytest.approx(place[0], abs=3)
    assert np.ptp(reader.press("0", "w").shown()) == pytest.approx(2 * length)

    reader.press("w", "w", "w").click(
        "#nearby canvas", position={"x": 0.25 * length / FS * 100, "y": 2}
    )
    assert np.mean(reader.shown()) == pytest.approx(30 * FS, abs=FS)
    reader.click("details:has-text('Unusable') .row")
    assert reader.text("#place").startswith("1:30.000")
    reader.click("text=Summary").click(".links >> text=beats").click("#table tbody tr >> nth=20")
    assert reader.page.get_attribute("#place", "title").endswith(f"sample {study.beats[20]}")


def test_correcting_with_the_keyboard(reader, serve, study, folder, saved_edits):
    reader.open(serve(folder).url).go_to(f"#{study.dropped}").press("d")
    after = next(each for each in study.beats if each > study.dropped)
    assert reader.text("#place mark") in ("Long interval", "Uncertain label")
    doubtful = int(reader.text("#doubtful").split()[0])
    reader.press("n", "ArrowRight", "v", ".", "ArrowRight", "Delete")
    second, third = study.beats[study.beats.index(after) + 1 :][:2]
    assert saved_edits() == [
        f"label,{after},,N",
        f"label,{second},,V",
        f"delete,{second},,",
        f"add,{second + 1},,V",
        f"delete,{third},,",
    ]
    assert reader.text("#rerun") == "Rerun with 4 changes"
    reader.press(*["Control+z"] * 3)
    assert saved_edits() == [f"label,{after},,N"]
    assert int(reader.text("#doubtful").split()[0]) == doubtful - 1
    assert "V ventricular" in reader.press("Control+Shift+Z").text("#place")
    reader.press("x", "ArrowRight", "x", "Shift+ArrowRight", *["Shift+ArrowRight"] * 9, "a")
    assert saved_edits()[2] == f"exclude,{second},{third},"
    action, sample, *_ = saved_edits()[3].split(",")
    assert action == "add" and int(sample) - third == pytest.approx(0.4 * FS, abs=0.07 * FS)


def test_correcting_with_the_mouse(reader, serve, study, folder, saved_edits):
    mouse, beat = reader.open(serve(folder).url).page.mouse, study.beats[4]
    mouse.click(*reader.point(beat + 10))
    reader.click("#beat >> text=Delete")
    mouse.dblclick(*reader.point(beat - 8))
    reader.settle().click("#labels >> text=F")
    peak = beat - 10 + int(study.data[beat - 10 : beat + 10, 0].argmax())
    assert saved_edits() == [f"delete,{beat},,", f"add,{peak},,", f"label,{peak},,F"]

    other = study.beats[6]
    reader.drag(reader.point(other, True), reader.point(other + 50, True), holding="Alt")
    assert saved_edits()[3:] == [f"delete,{other},,", f"add,{other + 50},,"]
    reader.drag(reader.point(2000), reader.point(2250), holding="Shift")
    assert reader.text("#place").startswith("Span of 1000 ms, 60 a minute")
    action, start, end, _ = reader.click("text=Exclude") and saved_edits()[-1].split(",")
    assert (action, int(start), int(end)) == (
        "exclude",
        pytest.approx(2000, abs=3),
        pytest.approx(2250, abs=3),
    )
    reader.click("#undo").click("#undo").click("#redo")
    assert len(saved_edits()) == 5
    reader.click("text=Edits").click(".step:has-text('deleted') >> text=×")
    assert "later edit changes the same beat" in reader.text("#message")
    assert len(reader.click(".step:has-text('moved') >> text=×") and saved_edits()) == 3


def test_a_family_is_relabelled_and_the_rerun_shows_the_difference(
    reader, serve, study, folder, saved_edits, tmp_path
):
    beats = study.result["beats"]
    family = beats["family"][beats["label"] == "V"][0]
    members = beats["sample"][beats["family"] == family]
    reader.open(serve(folder).url).click("text=Beats")
    reader.page.get_by_label(f"Label of family {family}", exact=True).select_option("P")
    assert reader.settle() and saved_edits() == [f"label,{each},,P" for each in members]
    reader.press("Shift+F", "r")
    assert reader.text("#outcome-title") == "Before and after"
    assert reader.text("#outcome tr:has-text('Fusion beats')").split()[-2:] == [
        "0",
        str(len(members)),
    ]
    assert reader.press("Escape").text("#rerun") == "Rerun"

    again = flowecg.run(
        study.pipeline,
        study.input,
        edits=folder / "edits.csv",
        segments=study.segments,
        out=tmp_path / "again",
    )
    for name in again.info["outputs"]:
        assert (folder / name).read_bytes() == (again.folder / name).read_bytes(), name


def test_a_cohort_with_markup_for_names_clock_time_and_a_moved_input(reader, serve, folder):
    other = shutil.copytree(folder, folder.with_name("007"))
    info = json.loads((other / "run.json").read_text("utf-8"))
    info["input"].update(path=str(other / MARKUP), start_time="2024-03-01T23:59:30+01:00")
    info.update(warnings=[MARKUP], summary={**info["summary"], "beats": 1, MARKUP: MARKUP})
    (other / "run.json").write_text(json.dumps(info), "utf-8")
    spans = other / "segments.csv"
    spans.write_text(spans.read_text("utf-8").replace("rest", MARKUP), "utf-8")

    page = reader.page
    page.goto(serve(folder.parent).url)
    page.click("th >> text='beats'")
    page.click("th >> text='beats'")
    assert page.locator("tbody a").all_inner_texts() == ["patient", "007"]
    assert reader.text("table").count(MARKUP) == 2
    page.fill("#filter", "00")
    page.click("tbody tr:visible")
    reader.wait_for_record()
    assert f"{MARKUP} has moved" in reader.text("#notices") and MARKUP in reader.text("#panel")
    assert len(reader.pixels(RED, "#nearby canvas")[0])
    assert np.mean(reader.go_to("00:00:30").shown()) == pytest.approx(60 * FS)
    assert reader.text("#place").startswith("00:00:30.000 +1d")
    assert np.mean(reader.go_to("00:00:40 +1d").shown()) == pytest.approx(70 * FS)
    assert "has moved" in reader.press("r").text("#outcome")
    reader.press("Escape").click("text=Summary").click(".links >> text=segments")
    assert MARKUP in reader.text("#table") and not page.locator("img").count()
    reader.press("Escape").click("#back")
    page.wait_for_selector("text=2 records")


def test_a_key_steps_through_the_disagreements_of_a_comparison(reader, serve, cli, study, tmp_path):
    wfdb = pytest.importorskip("wfdb")
    signal, truth = synthetic_ecg(60, FS)
    wfdb.wrsamp("rec", FS, ["mV"], ["II"], np.array(signal.data), fmt=["16"])
    beats = truth["sample"]
    labels = np.sort(np.append(np.delete(beats, 50), beats[20] + 100))
    wfdb.wrann("rec", "atr", labels, ["N"] * len(labels))
    assert cli("compare", "rec.hea", "--detectors", "flow").code == 0

    reader.page.goto(serve(tmp_path / "out/compare").url)
    reader.page.click("a:text('rec')")
    assert reader.wait_for_record().text("#doubtful") == "2 disagreements"
    assert reader.press("d").text("#place mark") == "missed by qrs.flow"
    assert np.mean(reader.shown()) == pytest.approx(beats[20] + 100)
    marks = reader.pixels("0072b2")[0]
    assert np.abs(marks - reader.point(beats[20])[0]).min() < 3
    assert np.abs(marks - reader.point(beats[20] + 100)[0]).min() > 20
    assert reader.press("d").text("#place mark") == "false beat of qrs.flow"
    assert np.mean(reader.shown()) == pytest.approx(beats[50], abs=2)
    assert reader.press("Shift+D").text("#place mark") == "missed by qrs.flow"
    assert not reader.page.is_visible("#rerun")


def test_the_monitor_follows_a_stream(reader, tmp_path):
    signal, _ = synthetic_ecg(100, FS)
    watcher, page = flowecg.Watcher(), reader.page
    pipeline = tmp_path / "slow.yaml"
    pipeline.write_text(
        """
        extends: beats
        nodes:
          rate: {use: rhythm.rate, inputs: {beats: detect}, with: {bradycardia_bpm: 90}}
          alerts: {use: sink.table, inputs: rate.alerts}
        """,
        encoding="utf-8",
    )
    with monitor(watcher, open_browser=False) as url:
        page.goto(url)
        page.wait_for_selector("text=waiting for the signal")
        with flowecg.stream(
            pipeline, fs=FS, unit="mV", channels=[MARKUP], watcher=watcher
        ) as stream:
            stream.push(signal.data[: 60 * FS])
            page.wait_for_selector("#open >> text=Bradycardia")
            assert int(reader.text("#rate")) == pytest.approx(70, abs=3)
            assert (reader.text("#quality"), reader.text("#leads")) == ("Usable", MARKUP)
            page.wait_for_selector(f"#ecg[data-end='{60 * FS}']")
            assert len(reader.pixels(INK)[0]) > 1000
            assert int(page.get_attribute("#ecg", "data-beats")) > 20

            page.keyboard.press("Space")
            stream.push(np.zeros(25 * FS))
            page.wait_for_selector("#quality:has-text('Unusable')")
            assert reader.text("#rate") == "–"
            assert page.get_attribute("#ecg", "data-end") == str(60 * FS)
            page.click("#freeze")
            page.wait_for_selector(f"#ecg[data-end='{85 * FS}']")
        page.wait_for_selector("text=The run has ended")


def test_the_monitor_names_the_sensors_of_the_chair(reader):
    watcher = flowecg.Watcher()
    with monitor(watcher, open_browser=False) as url:
        result = flowecg.run("chair_demo", overrides={"ecg.duration_s": 20}, watcher=watcher)
        reader.page.goto(url)
        reader.page.wait_for_selector("#panels .on")
    used = [f"{result['windows'][side][-1]} in use" for side in ("left", "right")]
    assert reader.page.locator("#panels .on").all_inner_texts() == used
    assert reader.page.locator("#panels span").count() == 8
    assert reader.text("#leads [aria-pressed=true]").startswith("cleaned")
