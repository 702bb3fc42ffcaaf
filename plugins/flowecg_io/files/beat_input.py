"""What `source.rr` and `source.beats` share: their settings, and reading the file."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from flowecg import Node, ReadOptions, SourceSettings
from flowecg_io.files.opening import file_errors, input_path
from flowecg_io.files.settings import FileSettings

if TYPE_CHECKING:  # The readers are imported on use, so that other commands start sooner.
    from flowecg_io.files.beats.series import BeatSeries


MS_AXIS_HZ = 1000.0


class BeatSettings(FileSettings, SourceSettings):
    channel: str | int = "auto"
    """The column of intervals or beats, by name or index. Naming it overrules the ECG check."""
    unit: Literal["ms", "s", "us", "1/1024s", "samples"] | None = None
    """Unit of the values. By default it is read from the heading or told by their size."""
    fs: Annotated[float, Field(ge=1, le=100_000)] | None = None
    """The sampling rate in Hz, for values that count samples."""
    annotator: Annotated[str, Field(pattern=r"^\w{1,32}$")] | None = None
    """The extension of the WFDB annotations beside the record. By default `atr`, else `qrs`."""
    max_rate_bpm: Annotated[float, Field(ge=100, le=2000)] | None = None
    """The fastest rate of the species, such as 1000 for a mouse. By default it is a human."""
    labels: bool = True
    """Whether to keep the file's beat labels. Detectors write N for every beat, whatever it is."""


def load_series(node: Node, settings: BeatSettings, **manner: bool) -> "BeatSeries":
    from flowecg_io.files.beats.reading import read_series

    with file_errors():
        path = input_path(settings.path or node.context.input)
        options = ReadOptions(node.warn, dict(settings))
        series = read_series(path, node.context.formats, options, node.depends_on, **manner)
    return series if settings.labels else replace(series, labels=None)
