"""Writes viewer.png, the viewer on MIT-BIH record 208. Needs FLOWECG_DATA and Chromium."""

import contextlib
import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import flowecg
from flowecg.viewer.folders import Folder
from flowecg.viewer.routes import routes_for
from flowecg.viewer.server import serving

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-lcd-text"
)


def screenshot(url: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=FLAGS.split()
        )
        page = browser.new_page(viewport={"width": 1280, "height": 660})
        page.set_default_timeout(120_000)
        page.goto(url)
        page.wait_for_selector("body[data-ready]")
        page.click("#tabs >> text=Beats")
        page.fill("#time", "10:00")
        page.press("#time", "Enter")
        page.keyboard.press("d")
        page.wait_for_selector("#episode b, #place mark")
        page.wait_for_timeout(2000)
        return page.screenshot()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        result = flowecg.run("holter", Path(os.environ["FLOWECG_DATA"], "mitdb/208.hea"), out=out)
        with (
            contextlib.closing(Folder(result.folder)) as folder,
            serving(routes_for(folder)) as url,
        ):
            picture = Image.open(io.BytesIO(screenshot(url))).convert("RGB")
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_suffix(".png"), optimize=True)
