"""The base class of every node, and of its settings."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from flowecg.kit.context import Context
from flowecg.kit.ports import Ports, ports_of

if TYPE_CHECKING:
    from flowecg.kit.refs import NodeRef


class NodeSettings(BaseModel):
    """A node's settings. Unknown keys are errors; a field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            annotation = cls.model_fields[info.field_name or ""].annotation
            if annotation in (int, float, int | None, float | None):
                raise ValueError("should be a number")
        return value


SettingsType_co = TypeVar("SettingsType_co", bound=NodeSettings, covariant=True)


class _DeclaresSettings(Protocol[SettingsType_co]):
    """Lets a type checker see `self.settings` as the subclass's own `Settings`."""

    @property
    def Settings(self) -> type[SettingsType_co]: ...


class Node:
    """One step of a pipeline. Subclass it with a name: `class Mine(Node, name="filter.mine")`.

    The annotations of `process` declare the ports. It is called with the next chunk of every
    input, any of which may be empty, and returns the next chunk of every output. The final
    chunks have `last` set, and the node then gives all that it still holds.
    """

    name: ClassVar[str] = ""

    class Settings(NodeSettings):
        pass

    if TYPE_CHECKING:
        # Declared loosely, since each subclass chooses its own arguments.
        process: Callable[..., Any]
        start: Callable[..., None]

        @property
        def settings(self: _DeclaresSettings[SettingsType_co]) -> SettingsType_co: ...

    else:

        def start(self, *_, **__):
            """Build the state. Called once before `process`, with its arguments, but empty."""

    def __init_subclass__(cls, name: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = name

    def __init__(self, settings: NodeSettings, node_id: str, context: Context) -> None:
        vars(self)["settings"] = settings
        self.id = node_id
        self.context = context

    @classmethod
    @functools.cache
    def ports(cls) -> Ports:
        return ports_of(cls.process)

    @property
    def lookahead_s(self) -> float:
        """The most that output lags input, from the settings alone; inf for a whole record."""
        return 0.0

    @property
    def gather_s(self) -> float | None:
        """How long a live run may hold this node's results back, so as to call it less often.

        With None it is half their delay, and nothing for a delay of up to 2 s. A sink may set it
        to limit the wait for its inputs.
        """
        return None

    def lookahead_of(self, port: str) -> float:
        """The look-ahead of one output, for a node whose outputs differ in it."""
        return self.lookahead_s

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        """How far an input must have come for an output to be complete up to `until_s`.

        Merged alerts are timed by it. Override it if the node works in windows, or waits less
        than its look-ahead for some input.
        """
        return until_s + self.lookahead_of(output)

    def initial_feedback(self, port: str) -> Mapping[str, Any]:
        """The row that a feedback port gives for the first window."""
        return {}

    def close(self) -> None:
        """Release files and devices. Called once after `start`, also when the run failed."""

    def warn(self, message: str) -> None:
        """Tell the user, once per text, and keep the message in run.json."""
        self.context.journal.warn(f"{self.id}: {message}")

    def record(self, **choices: Any) -> None:
        """Keep in run.json what the node chose by itself, such as a lead."""
        self.context.journal.choices.setdefault(self.id, {}).update(choices)

    def depends_on(self, path: Path) -> None:
        """Declare a file that the node reads, so that `--resume` runs again when it changes."""
        self.context.journal.files.append(Path(path).absolute())

    def summarise(self, **figures: Any) -> None:
        """Add headline figures to the run's summary."""
        self.context.journal.summary.update(figures)

    def show_in_monitor(
        self, heading: str, *columns: Mapping[str, Literal["on", "standby", "off"]]
    ) -> None:
        """Set a panel of the live monitor. Each column has short texts, lit by their state."""
        self.context.journal.panels[heading] = columns


class Sink(Node):
    """A node with no outputs. It writes in `process` and finishes its files on the last chunk."""

    keeps_result: ClassVar[bool] = True
    """Whether `flowecg.run` returns the sink's first input under the sink's id."""

    @property
    def writes_files(self) -> bool:
        """If so, the sink is skipped in a run that has no output folder."""
        return True

    def path(self, suffix: str) -> Path:
        """The file to write: the sink's id and `suffix`, in the result folder."""
        assert self.context.folder is not None
        return self.context.folder / f"{self.id}{suffix}"

    @classmethod
    def reader_of(cls, path: Path) -> NodeRef | None:
        """The source that `flowecg.load` reads this file of the sink with. A table needs none."""
        return None
