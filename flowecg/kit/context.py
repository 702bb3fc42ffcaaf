"""What the nodes of one run share."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flowecg.kit.edits import Edits
from flowecg.kit.findings import FindingKind
from flowecg.kit.payloads import Column
from flowecg.kit.subject import Subject
from flowecg.kit.text import printable
from flowecg.kit.wording import without_node_id

if TYPE_CHECKING:
    from flowecg.kit.formats import Annotation, FileFormat

_MAX_WARNINGS = 200
_CHUNK_VALUES = 1 << 18
_FEWEST_READ = 4096
_FASTEST_HUMAN_BPM = 400


@dataclass
class Journal:
    """What the nodes have said so far; it ends up in run.json."""

    quiet: bool = False
    warnings: list[str] = field(default_factory=list)
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    input: dict[str, Any] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    panels: dict[str, Sequence[Mapping[str, str]]] = field(default_factory=dict)
    """What the live monitor shows for the nodes, by heading. It is not stored."""

    def warn(self, message: str) -> None:
        if message in self.warnings or len(self.warnings) > _MAX_WARNINGS:
            return
        if len(self.warnings) == _MAX_WARNINGS:
            message = "further warnings are left out."
        self.warnings.append(message)
        if not self.quiet:
            logging.getLogger("flowecg").warning("warning: %s", printable(without_node_id(message)))

    @property
    def notices(self) -> list[str]:
        """The warnings without the ids of their nodes."""
        return [without_node_id(each) for each in self.warnings]


@dataclass
class Context:
    """The run as a node sees it, through `self.context`."""

    input: Path | None = None
    """The file given on the command line or to `flowecg.run`."""
    folder: Path | None = None
    """Where sinks write."""
    chunk: int | None = None
    live: bool = False
    """Whether results should be flushed as they come."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Set on Ctrl-C or SIGTERM. A live source then ends its stream."""
    formats: Sequence[FileFormat] = ()
    pipeline: dict[str, Any] = field(default_factory=dict)
    """The resolved pipeline, as in run.json."""
    journal: Journal = field(default_factory=Journal)
    start_time: datetime | None = None
    """The clock time of sample 0, if the source gave one. It is known when other nodes start."""
    main_source: str | None = None
    """The id of the source that gives the run its clock."""
    input_fs: float | None = None
    """The rate at which the input's samples are counted. It is known when other nodes start."""
    annotations: Sequence[Annotation] = ()
    """The input's own markers and named spans, such as those of an EDF+ file."""
    edits: Edits = field(default_factory=Edits)
    """The user's corrections. The runtime applies them to the beats."""
    max_rate_bpm: float | None = None
    """The pipeline's key of that name: the fastest heart rate, which tells the species."""
    arrivals: Callable[[str, str], Sequence[Callable[[float], float]]] | None = None
    """Takes a node's id and one of its inputs. For each link to it, gives a function: by what time
    of a live stream that link is complete up to a given time, both in seconds."""
    deliveries: Callable[[str, str], Sequence[Callable[[float], float]]] | None = None
    """As `arrivals`, but with the time for which a live run gathers packets."""
    kind_of: Callable[[str], FindingKind] = FindingKind.undeclared
    """Gives the `FindingKind` of a finding's name."""
    looked_for: Callable[[str], Mapping[str, bool]] = lambda sink_id: {}
    """Takes a sink's id. For each finding in the `kinds` of the rules wired to it, gives whether
    any of them looked for it. That is known when the run ends."""
    input_object: object = None
    """A recording that a program gives in place of a file, such as an MNE `Raw`."""
    events_zero_s: float = 0.0
    """The time since sample 0 from which the onsets in a BIDS events file count."""
    subject: Subject = field(default_factory=Subject)
    """The age and sex, from the source's settings or its input. Known when other nodes start."""

    @property
    def is_human(self) -> bool:
        """False if `max_rate_bpm` is that of a small animal."""
        return (self.max_rate_bpm or 0) <= _FASTEST_HUMAN_BPM

    def edits_at(self, fs: float) -> Edits:
        """The user's edits with their positions counted at `fs`. Call it in a node's `start`."""
        return self.edits.rescaled(fs / (self.input_fs or fs))

    def clock_times(self, seconds: ArrayLike) -> Column:
        """ISO 8601 texts, to the millisecond, for times since sample 0; "" without a start time."""
        if self.start_time is None:
            return np.full(np.shape(seconds), "")
        local = self.start_time.replace(tzinfo=None)
        offset = self.start_time.isoformat().removeprefix(local.isoformat())
        elapsed = np.rint(np.asarray(seconds) * 1e3).astype("timedelta64[ms]")
        return np.strings.add(np.datetime_as_string(np.datetime64(local) + elapsed, "ms"), offset)

    def chunk_samples(self, channel_count: int = 1) -> int:
        """How many samples a source should read at a time. The runtime cuts them to `--chunk`."""
        most = max(_CHUNK_VALUES // channel_count, 1)
        return most if self.chunk is None else min(most, max(self.chunk, _FEWEST_READ))
