"""The pluggy hooks that a plugin may implement. None of them is on the per-chunk path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from flowecg.kit.formats import FileFormat
    from flowecg.kit.node import Node, Sink
    from flowecg.kit.payloads import Column

PROJECT = "flowecg"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def flowecg_nodes() -> Iterable[type[Node]] | None:
    """The plugin's nodes. Without this hook, the named nodes in its module are taken."""


@_hookspec
def flowecg_pipelines() -> Mapping[str, Path] | None:
    """YAML files by name. One that declares inputs and outputs serves as a node."""


@_hookspec
def flowecg_formats() -> Iterable[FileFormat] | None:
    """File formats for `source.file`."""


@_hookspec
def flowecg_recorder(payload: type) -> type[Sink] | None:
    """The sink that records a live source of this payload type; other plugins' come before ours.

    It writes `self.path(self.suffix)`, readable at any moment by the source that `reader_of` names.
    """


@_hookspec
def flowecg_run_start(info: Mapping[str, Any]) -> None:
    """A run begins. `info` is run.json so far."""


@_hookspec
def flowecg_run_end(info: Mapping[str, Any]) -> None:
    """A run has completed. `info` is its run.json."""


@_hookspec
def flowecg_run_error(info: Mapping[str, Any], error: BaseException) -> None:
    """A run has failed."""


@_hookspec
def flowecg_compare_end(comparison: Mapping[str, Any], folder: Path) -> None:
    """`compare` has written its tables to `folder`; a plugin may add files there."""


@_hookspec
def flowecg_doubtful_beats(beats: Mapping[str, Column]) -> Mapping[str, Column] | None:
    """The beats that the viewer asks a reader to check: for each reason, a truth value per beat.

    `beats` has `sample`, `rr_ms`, `label` and `confidence` after the user's edits, and says whether
    each is `edited`, was `cleaned` for HRV, or lies in an `irregular` rhythm.
    """
