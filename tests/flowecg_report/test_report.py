import json
import os
import re
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Signal, Spans
from flowecg.testing import apply_node, check_node, synthetic_ecg
from flowecg_report.sheet import twelve_lead_sheet

HOSTILE = "</script><img src=x onerror=console.error(1)><a href='http://127.0.0.1:9'>x</a>"
HOSTILE_FILE = "<img src=x onerror=console.error(2)>"


def figures_of(page):
    return json.loads(re.search(r'id="figures">(.*?)</script>', page.read_text("utf-8")).group(1))


@pytest.fixture
def browse(tmp_path):
    """Opens a page in Chromium and gives what it became, without scripts. Fails on any error."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")

    def open_page(page):
        log = tmp_path / "network.json"
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync dump-dom enable-logging=stderr"
        flags += " virtual-time-budget=20000" + (" no-sandbox" if os.geteuid() == 0 else "")
        done = subprocess.run(
            [
                chromium,
                *(f"--{flag}" for flag in flags.split()),
                "--host-resolver-rules=MAP * ~NOTFOUND",
                f"--user-data-dir={tmp_path / 'profile'}",
                f"--log-net-log={log}",
                page.absolute().as_uri(),
            ],
            capture_output=True,
            text=True,
            timeout=180,
            check=True,
        )
        # The page's policy turns any attempt to load something into a console message.
        assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
        assert '"initiator":"null"' not in log.read_text()
        assert f'data-drawn="{len(figures_of(page))}"' in done.stdout
        return re.sub(r"<script.*?</script>", "", done.stdout, flags=re.S)

    return open_page


def test_the_browser_check_notices_a_request(browse, tmp_path):
    apply_node("sink.report", signal=synthetic_ecg()[0], out=tmp_path)
    page = tmp_path / "sink.report.html"
    page.write_text(page.read_text("utf-8").replace("<main>", "<main><img src=x.png>"), "utf-8")
    with pytest.raises(AssertionError, match=r"Loading the image|Refused to load"):
        browse(page)


def test_the_demo_shows_everything_and_names_its_report(cli, browse):
    done = cli("run", "demo")
    assert done.code == 0 and done.err.split()[-2:] == ["Report", "out/demo/report.html"]
    page = browse(Path("out/demo/report.html"))
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings[:6] == [
        "Summary",
        "Hourly table",
        "Trends",
        "Shape families",
        "Findings",
        "ECG",
    ]
    assert {"Quality", "12 leads", "Templates", "Pipeline"} <= set(headings)
    assert all(words in page for words in ("Tachogram", "Poincaré", "Spectra", "not diagnoses"))
    links = set(re.findall(r'href="#(strip-\d+)"', page))
    assert links and all(f'id="{link}"' in page for link in links)


def test_hostile_names_stay_text(cli, browse):
    signal, _ = synthetic_ecg(40)
    noisy = signal.lead() + np.random.default_rng(0).normal(0, 0.3, len(signal))
    header = f'time (s),"ECG {HOSTILE}"'
    path = Path(f"{HOSTILE_FILE}.csv")
    table = np.column_stack([np.arange(len(signal)) / 250, noisy])
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    assert cli("run", "holter", path).code == 0
    assert cli("compare", path, "--detectors", "flow,slope,hamilton").code == 0
    for report in (Path("out", HOSTILE_FILE, "report.html"), Path("out/compare/report.html")):
        page = re.sub(r'="[^"]*"', "", browse(report))
        assert "&lt;img src=x onerror=console.error(1)&gt;" in page
        assert "&lt;img src=x onerror=console.error(2)&gt;" in page
        assert "<img" not in page and not re.search(r"<a[^>]*>x</a>", page)


def test_a_comparison_has_ranking_grid_and_strips(cli, browse, data):
    assert cli("compare", data / "mitdb/10[58].hea", "--detectors", "flow,slope").code == 0
    page = browse(Path("out/compare/report.html"))
    assert all(words in page for words in ("Ranking", "F1 by record", "Where they disagree"))
    strip = figures_of(Path("out/compare/report.html"))[1]
    assert strip["layout"]["yaxis2"]["ticktext"] == ["reference", "qrs.flow", "qrs.slope"]


def test_marks_lie_where_the_tables_say_at_any_rate(tmp_path):
    signal, truth = synthetic_ecg(9, fs=1000)
    inputs = {"signal": "ecg", "beats": "detect"}
    report = {"report.use": "sink.report", "report.inputs": inputs}
    result = flowecg.run("beats", signal.data, fs=1000, overrides=report, out=tmp_path, chunk=333)
    trace, marks, _ = figures_of(result.folder / "report.html")[0]["data"]
    np.testing.assert_allclose(marks["x"], truth["time_s"], atol=0.004)
    assert (
        np.array(trace["y"])[np.rint(np.array(marks["x"]) / trace["dx"]).astype(int)] > 0.85
    ).all()


def test_one_pause_does_not_flatten_the_tachogram(tmp_path):
    beats = BeatLog(1000).emit([0, 800, 1600, 2400, 60_000], 61_000)
    apply_node("sink.report", beats=beats, out=tmp_path)
    axis = figures_of(tmp_path / "sink.report.html")[0]["layout"]["yaxis"]
    assert axis["range"] == [0, 2400] and "1 above" in axis["title"]["text"]


def test_the_sheet_is_to_paper_scale():
    step = np.repeat([0.0, 1.0, 0.0], [100, 100, 800])  # 1 mV from 1 s to 2 s
    drawing = twelve_lead_sheet(
        Signal(np.tile(step, (12, 1)).T, 100, channels=flowecg.STANDARD_LEADS, unit="mV")
    )[0]
    assert 'width="265mm"' in drawing and 'viewBox="0 0 265 130"' in drawing
    assert "M10.00 20.00" in drawing and "L34.75 20.00L35.00 10.00" in drawing


@pytest.mark.parametrize(
    ("limb_mv", "chest_mv", "scale"),
    [(1, 1.55, "10 mm/mV;"), (1, 3.2, "chest leads 5 mm/mV"), (3, 3, "<b>5 mm/mV")],
)
def test_the_rows_of_the_sheet_do_not_overlap(limb_mv, chest_mv, scale):
    leads = np.outer(np.sin(np.arange(1000) / 3), np.repeat([limb_mv, chest_mv], 6))
    signal = Signal(leads, 100, channels=flowecg.STANDARD_LEADS, unit="mV")
    drawing, caption = twelve_lead_sheet(signal)
    rhythm, *cells = (
        np.array(re.findall(r" ([-\d.]+)", path), float)
        for path in re.findall(r'd="(M\d+\.\d\d [^"h]*)"', drawing)
    )
    for column in range(4):
        rows = [*cells[3 * column : 3 * column + 3], rhythm]
        extents = [0, *(end for each in rows for end in (each.min(), each.max())), 130]
        assert extents == sorted(extents)
    assert scale in caption


def test_a_day_takes_a_small_page_and_little_memory(tmp_path):
    hour, beats = synthetic_ecg(3600, fs=250)
    day = Signal(np.tile(hour.lead(), 24), 250, unit="mV")
    peaks = (beats["sample"] + len(hour) * np.arange(24)[:, None]).ravel()
    starts = np.arange(0, len(day), 2500)
    spans = {"start": starts, "end": starts + 2500}
    inputs = {
        "signal": day,
        "beats": BeatLog(250).emit(peaks, len(day)),
        "quality": Spans(spans | {"usable": starts % 7 > 0}, fs=250, until=len(day)),
        "findings": Spans(spans | {"finding": (starts % 31).astype(str)}, fs=250, until=len(day)),
    }
    apply_node("sink.report", signal=hour, out=tmp_path)  # Imports are not what is measured.
    tracemalloc.start()
    apply_node("sink.report", **inputs, chunk=100_000, out=tmp_path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (tmp_path / "sink.report.html").stat().st_size < 10e6
    assert peak_bytes < day.data.nbytes / 3


def test_contract():
    check_node(
        "sink.report", role="sink", inputs=lambda signal, beats: {"signal": signal, "beats": beats}
    )
