"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from flowecg.kit.errors import PipelineError
from flowecg.spec.document import Override
from flowecg.spec.recipe import Recipe
from flowecg.spec.registry import installed
from flowecg.spec.secrets import quotable
from flowecg.spec.yaml_reader import read_value

Pipeline = Annotated[
    str, typer.Argument(metavar="PIPELINE", help="A YAML file, or a name from `flowecg pipelines`.")
]
Rate = Annotated[
    float | None, typer.Option("--fs", metavar="HZ", help="The rate, if the input states none.")
]
Channel = Annotated[
    str | None,
    typer.Option("--channel", metavar="NAME|INDEX", help="The channel; also A,B or all."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NODE.KEY=VALUE", help="Change a setting, or swap a node with NODE.use."
    ),
]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="Records to run at a time.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask distributed cluster.")
]


def recipe(
    pipeline: str,
    changes: Sequence[str] | None,
    fs: float | None = None,
    channel: str | None = None,
) -> Recipe:
    """The pipeline as the command line describes it."""
    overrides = []
    for change in changes or ():
        key, equals, text = change.partition("=")
        if not equals:
            raise PipelineError(
                f"--set {quotable(change)}: write NODE.KEY=VALUE, as in detect.use=qrs.slope."
            )
        place = f"--set {key.strip()}"
        overrides.append(Override(key.strip(), read_value(text, place), place, Path.cwd()))
    return Recipe(pipeline, overrides, {"fs": fs, "channel": channel}, installed().plugin_files)
