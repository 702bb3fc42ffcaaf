"""Reruns a result in a process of its own, so that the server stays small and answers meanwhile."""

import contextlib
import json
import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from flowecg.kit.errors import InputError
from flowecg.kit.text import printable
from flowecg.runtime.failure import Failure
from flowecg.runtime.folder import read_info
from flowecg.runtime.recording import on_recording, was_cut_short
from flowecg.runtime.stored import rerun
from flowecg.runtime.study import refresh_study
from flowecg.spec.registry import installed
from flowecg.viewer.leads.inputs import check_input


def rerun_apart(folder: Path) -> None:
    """On a failure the earlier result and the edits stay as they are."""
    check_input(on_recording(read_info(folder), folder))
    command = [sys.executable, "-P", "-m", __name__, *map(str, [folder, *installed().plugin_files])]
    ended = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=False)
    if ended.returncode:
        raise InputError("the rerun's process was stopped. The terminal may say why.")
    if failure := json.loads(ended.stdout.splitlines()[-1]):
        raise InputError(failure)


def complete_from_recording(folder: Path) -> None:
    """Gives a live run that was cut short the rows that it still held back."""
    if was_cut_short(read_info(folder), folder):
        say = logging.getLogger("flowecg").warning
        say(printable(f"The run in {folder} was cut short. Completing it from its recording."))
        try:
            rerun_apart(folder)
        except InputError as error:
            say(printable(f"warning: its tables stay incomplete: {error}"))


def _failure_of_rerun(folder: Path, plugin_files: Sequence[Path]) -> str | None:
    try:
        # A sink may be set to write to standard output.
        with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
            for path in plugin_files:
                installed().load_file(path)
            rerun(folder)
        refresh_study(folder)
    except Exception as error:
        return Failure.of(error).message
    return None


if __name__ == "__main__":
    _folder, *_plugin_files = map(Path, sys.argv[1:])
    try:
        print("\n" + json.dumps(_failure_of_rerun(_folder, _plugin_files)))
    except KeyboardInterrupt:
        sys.exit(1)
