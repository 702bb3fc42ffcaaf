"""`flowecg view` on a day: the first picture, jumps, zooms and edits, and the server's memory."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.support import COMMAND, table
from training.manifest import data_folder

FS = 360
RECORDS = ("100", "119", "208")
HALF_HOUR = 1800 * FS
REPEATS = 20
CHROMIUM_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# Notes the time from each key or click to the end of the frame that shows the server's answer.
STOPWATCH = """() => {
  window.timesMs = [];
  let began = 0;
  for (const name of ["keydown", "pointerdown"]) {
    addEventListener(name, (event) => { began = event.timeStamp; }, true);
  }
  new MutationObserver(() => {
    if (document.body.dataset.busy === "true") return;
    requestAnimationFrame(() => setTimeout(() => timesMs.push(performance.now() - began)));
  }).observe(document.body, { attributeFilter: ["data-busy"] });
}"""


def write_day(folder: Path) -> Path:
    """Both leads of the first half hour of `RECORDS`, over and over for 24 hours."""
    import wfdb

    parts = [
        np.round(200 * wfdb.rdrecord(data_folder() / "mitdb" / name, sampto=HALF_HOUR).p_signal)
        for name in RECORDS
    ]
    with (folder / "day.dat").open("wb") as file:
        file.writelines(parts[index % len(parts)].astype("<i2").tobytes() for index in range(48))
    leads = [f"day.dat 16 200/mV 16 0 0 0 0 {name}\n" for name in ("II", "V1")]
    header = folder / "day.hea"
    header.write_text(
        "".join([f"day 2 {FS} {48 * HALF_HOUR} 09:00:00 01/03/2024\n", *leads]), "ascii"
    )
    return header


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text("ascii")
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def processor_s(pid: int) -> float:
    return float(sum(psutil.Process(pid).cpu_times()[:2]))


def action_row(page: Any, pid: int, name: str, actions: Iterable[Callable[[], None]]) -> list[str]:
    page.evaluate("timesMs.length = 0; performance.clearResourceTimings()")
    began_s = processor_s(pid)
    for count, act in enumerate(actions, 1):
        act()
        page.wait_for_function(f"() => timesMs.length >= {count}")
    times_ms = page.evaluate("timesMs")
    sizes = page.evaluate("performance.getEntriesByType('resource').map((e) => e.encodedBodySize)")
    server_ms = 1000 * (processor_s(pid) - began_s) / len(times_ms)
    figures = np.median(times_ms), max(times_ms), server_ms, sum(sizes) / len(times_ms) / 1000
    return [name, *(f"{each:.0f}" for each in figures)]


def action_rows(page: Any, pid: int) -> list[list[str]]:
    def keys(names: Iterable[str]) -> list[Callable[[], None]]:
        return [lambda name=name: page.keyboard.press(name) for name in names]

    page.evaluate(STOPWATCH)
    box = page.locator("#whole").bounding_box()
    places = box["x"] + box["width"] * np.random.default_rng(0).uniform(0, 1, REPEATS)
    clicks = [lambda x=x: page.mouse.click(x, box["y"] + 20) for x in places]
    return [
        action_row(page, pid, "jump, by a click on the day's tachogram", clicks),
        # An episode need not start at a beat, and the relabelling below needs one.
        action_row(
            page, pid, "jump to the next doubtful beat", keys([*"d" * REPEATS, "ArrowRight"])
        ),
        action_row(page, pid, "zoom, each step out to the day and back", keys("-" * 10 + "+" * 10)),
        action_row(page, pid, "relabel a beat, saved and shown", keys("vs" * (REPEATS // 2))),
    ]


def viewed(result: Path, page: Any) -> str:
    began = time.perf_counter()
    command = [*COMMAND, "view", str(result), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            page.goto(server.stdout.readline().decode().strip())
            page.wait_for_selector("#ecg[data-traces='2']")
            first = [time.perf_counter() - began, processor_s(server.pid)]
            page.wait_for_selector("body[data-ready]")
            whole = [time.perf_counter() - began, processor_s(server.pid)]
            rows = action_rows(page, server.pid)
            megabytes = peak_megabytes(server.pid)
        finally:
            server.terminate()
    opening = [["first picture", *first], ["whole day read", *whole]]
    return "\n\n".join(
        [
            table(["from the start", "time, s", "server's processor, s"], opening),
            table(
                ["action", "median, ms", "slowest, ms", "server's processor, ms", "sent, kB"], rows
            ),
            f"The server's peak memory is {megabytes:.0f} MB.",
        ]
    )


def measure() -> str:
    from playwright.sync_api import sync_playwright

    if sys.platform != "linux" or not (chromium := shutil.which("chromium")):
        sys.exit("This benchmark needs Linux, and chromium on the PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [*COMMAND, "run", "holter", str(write_day(Path(folder))), "-o", folder]
        subprocess.run(command, check=True, capture_output=True)
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS.split())
        page = browser.new_page(viewport={"width": 1366, "height": 650})
        page.set_default_timeout(120_000)
        return viewed(Path(folder, "day"), page)
