"""A whole review in Chromium: episodes, spans, small strips, calipers and what can go wrong."""

import contextlib
import json
import re
import shutil

import numpy as np
import pytest

import flowecg
from flowecg.viewer.folders import Folder
from flowecg.viewer.routes import routes_for
from flowecg.viewer.server import serving
from tests.flowecg.viewer.conftest import FS, Reader

MARKUP = '=<img src=x onerror=console.error(1)>, "quoted"'
FINDINGS = """finding,start,end,evidence,certainty
bigeminy,500,2000,,possible
atrial_fibrillation,5000,6000,first part,likely
atrial_fibrillation,6000,7500,second part,likely
pause,10000,10600,short,possible
pause,20000,21000,long,possible
ventricular_run,26000,26400,,possible
"""


def typed(reader, key, text):
    reader.press(key).page.keyboard.type(text)
    return reader.press("Enter")


def listed(reader):
    return [" ".join(each.split()) for each in reader.page.locator("summary").all_inner_texts()]


def test_one_key_leads_through_possible_episodes_and_then_doubtful_beats(
    reader, serve, study, folder, saved_edits
):
    (folder / "findings.csv").write_text(FINDINGS, "utf-8")
    (folder / "quality.csv").write_text(f"start,end,usable\n0,{120 * FS},false\n", "utf-8")
    assert reader.open(serve(folder).url).text("#doubtful").startswith("4 possible, ")
    assert reader.press("d").text("#episode").startswith("Possible ventricular run 1:44 to 1:45")
    assert reader.press("c").text("#episode").startswith("Confirmed ventricular run")
    assert reader.press("d").text("#episode").endswith("long")
    assert reader.press("z", "d").text("#episode").endswith("short")
    assert reader.press("d", "Shift+D").text("#episode").endswith("short")
    assert reader.text("#doubtful").startswith("2 possible, ")
    assert saved_edits() == ["episode,26000,26400,ventricular_run", "reject,20000,21000,pause"]
    assert reader.press("d", "d").text("#place mark")  # Although all the signal is unusable.
    after = next(each for each in study.beats if each > study.dropped)
    title = reader.go_to(f"#{study.dropped}").press("d").page.get_attribute("#place", "title")
    assert title.endswith(f"sample {after}")
    assert reader.press("Escape").go_to("2:00").press("d").text("#episode b") == ("Possible pause")


def test_an_episode_is_resized_retyped_and_undone(reader, serve, folder, saved_edits):
    (folder / "findings.csv").write_text(FINDINGS, "utf-8")
    reader.open(serve(folder).url).go_to("0:22")
    x, box = reader.point(5200)[0], reader.page.locator("#ecg").bounding_box()
    reader.page.mouse.click(x, box["y"] + box["height"] - 22)
    assert (
        reader.settle().text("#episode").startswith("Atrial fibrillation or flutter 0:20 to 0:30")
    )
    reader.drag(reader.point(5000), reader.point(5500)).go_to("0:40").click("text=End here")
    start = int(saved_edits()[1].split(",")[1])
    assert start == pytest.approx(5500, abs=3)
    typed(reader, "y", "flutter")
    assert saved_edits()[2:] == [
        f"reject,{start},7500,atrial_fibrillation",
        f"episode,{start},10000,atrial_fibrillation",
        f"reject,{start},10000,atrial_fibrillation",
        f"episode,{start},10000,atrial_flutter",
    ]
    assert [each for each in listed(reader) if "trial" in each] == ["Confirmed atrial flutter 1"]
    reader.press(*["Control+z"] * 3)
    assert not saved_edits() and "Atrial fibrillation or flutter 1" in listed(reader)
    reader.go_to("0:19").press("j").go_to("0:23").press("x").go_to("0:25").click("text=Reject")
    assert saved_edits() == ["reject,5750,6250,atrial_fibrillation"]
    assert "Atrial fibrillation or flutter 2" in listed(reader)


def test_the_figures_and_the_report_follow_the_review(reader, serve, study, tmp_path):
    inputs = {"signal": "ecg", "beats": "rhythm.beats", "findings": "rhythm.findings"}
    report = {"report.use": "sink.report", "report.inputs": inputs}
    folder = flowecg.run(study.pipeline, study.input, overrides=report, out=tmp_path).folder
    reader.open(serve(folder).url).go_to("0:10").press("e").go_to("0:40")
    typed(reader, "e", "atrial fib")
    typed(reader.go_to("0:50").press("i").go_to("1:20"), "i", MARKUP)
    typed(reader.go_to("1:00"), "h", MARKUP)
    typed(reader, "o", MARKUP)
    reader.click("details:has-text('Unusable') .row").click("#spans >> text=Usable")
    assert not [each for each in listed(reader) if each.startswith("Unusable")]
    reader.click("#report")
    assert reader.text("#outcome-title") == "Before and after"
    result = flowecg.load(folder)
    assert result.summary["af_burden_percent"] == pytest.approx(25, abs=3)
    assert result["quality"]["usable"].all()
    assert result["segments"]["name"].tolist() == [MARKUP]
    with reader.page.expect_popup() as opened:
        reader.page.click("#outcome >> text=Open the report")
    page = opened.value
    page.wait_for_selector("body[data-drawn]")
    assert "1 episode, 1 span, 1 segment" in page.inner_text(".edited")
    assert page.inner_text(".comment") == MARKUP and not page.locator("img").count()
    assert page.inner_text("#strip-1 h3") == f"Strip 1, 0:00:55. Chosen by the user: {MARKUP}"
    assert "confirmed\t1\t0:00:10 (30.0 s)" in page.inner_text("#edits")
    width, height = re.search(
        rb"MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True)
    ).groups()
    assert float(width) < float(height)
    page.close()


def test_the_odd_beats_of_a_family_come_first_and_are_relabelled_together(
    reader, serve, study, folder, saved_edits
):
    beats = study.result["beats"].to_pandas()
    odd = beats["sample"][beats["label"] == "V"].tolist()[:3]
    family = beats["family"].mode()[0]
    beats.loc[beats["sample"].isin(odd), ["family", "label"]] = family, "N"
    beats.to_csv(folder / "beats.csv", index=False)
    reader.open(serve(folder).url).click("text=Beats").click(".shape")
    assert reader.text("#gallery-title").startswith(f"Family {family}: 1 to 40 of ")
    cards = "#gallery-body button >> nth="
    reader.click(f"{cards}0").click(f"{cards}2", modifiers=["Shift"]).press("v")
    assert saved_edits() == [f"label,{each},,V" for each in odd]
    assert len(reader.pixels("d1242f", "#gallery-body canvas >> nth=0")[0])
    reader.press("Control+z", "PageDown", "ArrowRight", "Space").click("#gallery >> text=Delete")
    assert "41 to 80" in reader.text("#gallery-title")
    assert [each.split(",")[0] for each in saved_edits()] == ["delete"]
    sample = reader.page.get_attribute(f"{cards}5", "data-sample")
    reader.page.dblclick(f"{cards}5")
    assert reader.settle().page.get_attribute("#place", "title").endswith(f"sample {sample}")

    first, last = study.beats[3], study.beats[5]
    reader.press("Home").drag(reader.point(first - 30), reader.point(last + 30), holding="Shift")
    assert reader.press("s") and saved_edits()[1:] == [f"label,{e},,S" for e in study.beats[3:6]]


@pytest.mark.parametrize("unit", ["mV", "unknown"])
def test_the_calipers_give_amplitude_and_qtc(reader, serve, study, tmp_path, unit):
    path = tmp_path / "ecg.csv"
    lead, header = study.data[: 12 * FS, 0], "II (mV)" if unit == "mV" else "II"
    np.savetxt(path, lead, "%.4f", header=header, comments="")
    result = flowecg.run("beats", path, overrides={"ecg.fs": FS}, out=tmp_path / "out")
    beat, rr_s = int(result["beats"]["sample"][3]), result["beats"]["rr_ms"][3] / 1000
    reader.open(serve(result.folder).url)
    per_square = float(re.search(r"× (\S+)", reader.text("#scale"))[1])
    (left, y), (right, _) = reader.point(beat - 10), reader.point(beat + 90)
    text = reader.drag((left, y), (right, y - 40), holding="Shift").text("#place")
    qt_ms, height, extent, fridericia, bazett = map(float, re.findall(r"\d[\d.]*", text))
    assert qt_ms == pytest.approx(400, abs=10) and height == pytest.approx(2 * per_square)
    assert extent == pytest.approx(np.ptp(lead[beat - 10 : beat + 90]), abs=0.01)
    assert (fridericia, bazett) == pytest.approx([qt_ms / rr_s ** (1 / n) for n in (3, 2)], abs=1)
    assert ("mV" in text, "unit unknown" in text) == (unit == "mV", unit != "mV")
    over_two = reader.drag((left, y), reader.point(beat + 400), holding="Shift")
    assert "QTc" not in over_two.text("#place")


def test_each_tab_undoes_its_own_edits(reader, browser, serve, study, folder, saved_edits):
    url = serve(folder).url
    reader.open(url).press("ArrowRight", "v")
    with contextlib.closing(browser.new_page()) as page:
        other = Reader(page).open(url)
        assert "in this tab" in other.press("Control+z").text("#message")
        other.press("ArrowRight", "ArrowRight", "s")
        reader.page.reload()
        reader.wait_for_record().press("Control+z")
        assert saved_edits() == [f"label,{study.beats[1]},,S"]
        other.click("text=Edits").click(".step:has-text('beat V') >> text=×")
        assert "has changed meanwhile" in other.text("#message") and len(saved_edits()) == 1


def test_the_page_says_what_a_stopped_server_has_not_saved(reader, study, folder, saved_edits):
    with contextlib.closing(Folder(folder)) as opened, serving(routes_for(opened)) as url:
        reader.open(url).press("ArrowRight", "v")
    text = reader.press("ArrowRight", "s", "ArrowRight", "s").text("#stopped")
    assert "not saved: your last 4 actions" in text and "Labelled a beat V at 0:00" in text
    assert saved_edits() == [f"label,{study.beats[0]},,V"]


def test_a_replaced_input_is_named_and_the_right_one_can_be_pointed_to(
    reader, serve, ecg_file, tmp_path
):
    path = ecg_file()
    folder = flowecg.run("beats", path, out=tmp_path / "out").folder
    moved = shutil.copy(path, path.with_name("moved 1.csv"))
    ecg_file(seed=1)
    assert "no longer the recording" in reader.open(serve(folder).url).text("#notices")
    for place, traces in ((path, "0"), (f'"{moved}"', "1")):
        reader.page.fill("#input-path", str(place))
        assert reader.press("Enter").page.get_attribute("#ecg", "data-traces") == traces
    assert not reader.text("#notices") and not reader.page.is_visible("#input")
    assert json.loads((folder / "run.json").read_text("utf-8"))["input"]["path"] == str(moved)
