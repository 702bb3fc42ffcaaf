"""Finds the signals of a result again: its input, and those that the run saved."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from flowecg.kit.errors import FlowecgError, InputError
from flowecg.kit.payloads import Signal
from flowecg.runtime.digests import changed_files, companions_of
from flowecg.runtime.stored import files_of_sinks, has_earlier_time_axis, input_signal, source_of
from flowecg.spec.plan import MAIN_SOURCE
from flowecg.spec.registry import installed
from flowecg.viewer.leads.earlier_axis import on_earlier_axis
from flowecg.viewer.tables import is_inside

Info = Mapping[str, Any]
_PACING_SETTINGS = ("speed", "packet_ms")


class LostInputError(InputError):
    """The recording that a result came from is not where it was."""


def check_input(info: Info) -> None:
    """Refuse an input that is no longer the one that the result was made from."""
    _check_hashes(info)
    is_unsure = "files" not in info or has_earlier_time_axis(info)
    if is_unsure and info["input"]["path"] and info["input"]["channels"]:
        for _ in input_chunks(info):
            pass


def _check_hashes(info: Info) -> None:
    if (path := _existing_path(info)) is None:
        return
    own = {str(each) for each in (path, *companions_of(path, installed().formats))}
    if changed_files({k: v for k, v in info.get("files", {}).items() if k in own}):
        raise _changed(path)


def input_chunks(info: Info) -> Iterator[Signal]:
    """Every lead of the input, as far as the run got. Ends in an error if it has changed."""
    source, path = info["input"], _existing_path(info)
    # A run that was stopped by hand is shorter than its input.
    may_be_longer = not info.get("completed", True) or _is_replay(_source_node(info))
    chunks = _all_leads(info)
    if path and has_earlier_time_axis(info) and not may_be_longer:
        chunks = on_earlier_axis(lambda: _all_leads(info), source["samples"], str(path))
    first = next(chunks)
    if path and (first.fs != source["fs"] or not set(source["channels"]) <= set(first.channels)):
        raise _changed(path)
    yield first.between(0, source["samples"])
    _check_hashes(info)  # It reads every byte, so it comes after the first picture.
    end = first.end
    for chunk in chunks:
        if (end := chunk.end) > source["samples"] and chunk.start >= source["samples"]:
            break
        yield chunk.between(0, source["samples"])
    # Release 0.1.0 kept no hash.
    if path and (end < source["samples"] or (end > source["samples"] and not may_be_longer)):
        raise _changed(path)


def saved_signals(folder: Path, info: Info) -> dict[str, Path]:
    """The files that hold a signal, by the id of their sink."""
    return {
        sink_id: path
        for sink_id, files in files_of_sinks(folder, info).items()
        for path in files
        if is_inside(folder, path)
        if (source := source_of(str(info["pipeline"]["nodes"][sink_id]["use"]), path))
        if Signal in source.node.ports().outputs.values()
    }


def saved_chunks(path: Path) -> Iterator[Signal]:
    if not all(is_inside(path.parent, each) for each in companions_of(path, installed().formats)):
        raise InputError(f"the samples of {path.name} are missing from the folder.")
    node = {"use": "source.file", "with": {"channel": "all"}}
    yield from input_signal(with_source({"input": {"path": str(path)}}, node))


def with_source(info: Info, node: Info) -> dict[str, Any]:
    """`info` with a pipeline of only this source."""
    return {**info, "pipeline": {"nodes": {MAIN_SOURCE: {**node, "inputs": None}}}}


def _all_leads(info: Info) -> Iterator[Signal]:
    """With `channel: all` if that includes the leads that were analysed, else as the run read."""
    node = _source_node(info)
    if _is_replay(node):
        settings = {k: v for k, v in node["with"].items() if k not in _PACING_SETTINGS}
        info = with_source(info, node := {"use": "source.file", "with": settings})
    if "channel" in node.get("with", {}):
        with contextlib.suppress(FlowecgError):
            widened = {**node, "with": {**node["with"], "channel": "all"}}
            first = next(chunks := input_signal(with_source(info, widened)))
            if set(info["input"]["channels"]) <= set(first.channels):
                return itertools.chain([first], chunks)
    return input_signal(info)


def _source_node(info: Info) -> Info:
    nodes = info["pipeline"].get("nodes", {})
    sources = (node for node in nodes.values() if node["use"].startswith("source."))
    node: Info = nodes.get(MAIN_SOURCE) or next(sources, {})
    return node


def _is_replay(node: Info) -> bool:
    return node.get("use") == "source.replay"


def _existing_path(info: Info) -> Path | None:
    if not info["input"].get("path"):
        return None
    path = Path(info["input"]["path"])
    if not path.is_file():
        raise LostInputError(
            f"the input {path} has moved or is gone. Put it back, or say where it is now, here or "
            "with --input."
        )
    return path


def _changed(path: Path) -> InputError:
    return LostInputError(
        f"the input {path} has changed since the run: it is no longer the recording that these "
        "results and edits came from. Say where that is now, or run the pipeline on the new one."
    )
