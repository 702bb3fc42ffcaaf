"""`flowecg view`."""

import contextlib
import time
from pathlib import Path
from typing import Annotated

import typer

from flowecg.cli import terminal
from flowecg.kit.errors import InputError
from flowecg.runtime.folder import RUN_FILE, read_info
from flowecg.runtime.identity import point_to_input
from flowecg.runtime.study import refresh_study

_HIGHEST_PORT = 65535


def view(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="A result, a cohort or a comparison.")
    ],
    port: Annotated[
        int,
        typer.Option(
            min=0, max=_HIGHEST_PORT, metavar="N", help="Default: any free one.", show_default=False
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    moved: Annotated[
        Path | None,
        typer.Option("--input", metavar="PATH", help="Where the input, or a cohort's, has moved."),
    ] = None,
) -> None:
    """Look through a result in the browser, and correct it."""
    from flowecg.viewer.folders import Folder
    from flowecg.viewer.routes import routes_for
    from flowecg.viewer.server import open_in_browser, serving

    terminal.report_plugin_problems()
    if moved:
        _point_to(folder, moved)
    with (
        contextlib.closing(Folder(folder)) as opened,
        serving(routes_for(opened), port) as url,
        contextlib.suppress(KeyboardInterrupt),  # It is how this command ends, and no failure.
    ):
        print(url, flush=True)
        terminal.say("Edits are saved as you make them. Press Ctrl-C to stop.")
        if not no_browser:
            open_in_browser(url)
        if opened.is_single:
            with opened.lock:
                opened.record(0)  # While the browser starts.
        while True:
            time.sleep(1)


def _point_to(folder: Path, moved: Path) -> None:
    """In a cohort, one record that is not found stops no other."""
    if read_info(folder):
        point_to_input(folder, moved)
        refresh_study(folder)
        return
    results = [each.parent for each in sorted(folder.glob(f"*/{RUN_FILE}"))]
    for result in results:
        try:
            point_to_input(result, moved)
        except InputError as error:
            terminal.say(f"warning: {result.name}: {error}")
    if results:
        refresh_study(results[0])
