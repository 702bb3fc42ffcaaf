"""The aligned lines that end a run."""

import shutil
import sys
import textwrap
from collections.abc import Mapping
from typing import Any

from flowecg.cli import terminal
from flowecg.cohort.job import Outcome
from flowecg.kit.wording import words_and_unit
from flowecg.runtime.display import figure_text
from flowecg.runtime.folder import REPORT_FILE, RUN_FILE
from flowecg.runtime.outline import outline_lists
from flowecg.runtime.recording import RECORDING_KEY

_SIGNAL_FIGURES = ("read_share", "usable_share")
_MOST_FILES_LISTED = 4
_WIDTH = 100


def title(outcome: Outcome) -> str:
    source = outcome.info["input"]
    text = f"{outcome.folder.name}: {terminal.duration(source['samples'] / source['fs'])}"
    if not source["channels"]:
        return text
    return (
        f"{text} of {', '.join(source['channels'])} at {source['fs']:.6g} Hz, unit {source['unit']}"
    )


def figure_rows(summary: Mapping[str, Any]) -> dict[str, str]:
    left = {name: value for name, value in summary.items() if value is not None}
    signal = [
        " ".join(figure_text(name, left.pop(name))) for name in _SIGNAL_FIGURES if name in left
    ]
    left.pop("unread_s", None)  # The findings' rows give it by reason.
    beats = [f"{left.pop('beats')} in all"] if "beats" in left else []
    for name in [name for name in left if name.endswith("_beats")]:
        kind = name.removesuffix("_beats")
        count, share = left.pop(name), left.pop(f"{kind}_share", None)
        if count:
            beats.append(
                f"{count} {words_and_unit(kind)[0]}" + (f" ({share:.1%})" if share else "")
            )
    if "heart_rate_bpm" in summary:
        rate_bpm = left.pop("heart_rate_bpm", None)
        signal.append(f"heart rate {rate_bpm:.0f} bpm" if rate_bpm else "no heart rate")
    verdicts = {
        words_and_unit(name)[0].capitalize(): left.pop(name)
        for name, text in list(left.items())
        if isinstance(text, str)
    }
    measures = [" ".join(figure_text(name, value)) for name, value in left.items()]
    rows = {"Signal": signal, "Beats": beats, "Measures": measures}
    return {heading: ", ".join(items) for heading, items in rows.items()} | verdicts


def finding_rows(info: Mapping[str, Any]) -> dict[str, str]:
    rows = {}
    for heading, items in outline_lists(info).items():
        if heading.startswith("None"):  # Its condition is too long for a heading.
            heading, items = "None", f"{heading.removeprefix('None').lstrip(', ')}: {items}"
        rows[heading] = items
    return rows


def file_rows(outcome: Outcome) -> dict[str, str]:
    folder, files = outcome.folder, outcome.info.get("outputs") or [RUN_FILE]
    listed = ", ".join(files) if len(files) <= _MOST_FILES_LISTED else f"{len(files)} files"
    return {
        "Results": f"{folder} ({listed})",
        "Report": str(folder / REPORT_FILE) if REPORT_FILE in files else "",
    } | recording_rows(outcome)


def recording_rows(outcome: Outcome) -> dict[str, str]:
    paths = (outcome.folder / each["file"] for each in outcome.info.get(RECORDING_KEY, {}).values())
    return {"Recording": ", ".join(str(path) for path in paths if path.exists())}


def say_rows(rows: Mapping[str, str]) -> None:
    """Each row that has a text, after its heading. Only a terminal gets long ones wrapped."""
    shown = {heading: text for heading, text in rows.items() if text}
    margin = 4 + max(map(len, shown), default=0)
    width = (
        min(shutil.get_terminal_size().columns - 1, _WIDTH) if sys.stderr.isatty() else sys.maxsize
    )
    for heading, text in shown.items():
        lines = textwrap.wrap(
            text,
            width,
            initial_indent=f"  {heading}".ljust(margin),
            subsequent_indent=" " * margin,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in lines:
            terminal.say(line)
