"""`flowecg compare`: its options."""

import glob
from pathlib import Path
from typing import Annotated

import typer

from flowecg.cli import options
from flowecg.kit.errors import PipelineError
from flowecg.spec.document import looks_like_path
from flowecg.spec.registry import installed

_ALL = "all"
_VALUE_IS_OPTIONAL = ("--delineators", "--labels", "--episodes")


def compare(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT", help="Files, folders or globs.")],
    detectors: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="Names or YAML files. Default: all but the peers."),
    ] = None,
    delineators: Annotated[
        str | None, typer.Option(metavar="[A,B,...]", help="Score wave marks instead of beats.")
    ] = None,
    labels: Annotated[
        str | None,
        typer.Option(metavar="[A,B,...]", help="Score beat labels, by class. Default: rhythm."),
    ] = None,
    episodes: Annotated[
        str | None,
        typer.Option(metavar="[A,B,...]", help="Score episodes, runs, alarms or diagnoses."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE.KEY=A,B,C", help="A contender for each value of a setting."),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="EXTENSION|PATH",
            help="The labels: an extension, a file, a folder, or a name with {record} in it. "
            "Default: atr, the lead's name or q1c. "
            "With `none`, or none at hand, detectors are compared in pairs.",
        ),
    ] = None,
    skip_s: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Leave out the start; EC57 takes 300.")
    ] = 0.0,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="Where tables and report go.")
    ] = Path("out/compare"),
    fs: options.Rate = None,
    channel: options.Channel = None,
    changes: options.Changes = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Score detectors, delineators, beat labels or rhythm episodes side by side."""
    if delineators and (detectors or skip_s):
        raise PipelineError(
            "--delineators takes neither --detectors nor --skip-s. "
            "To choose the detector before them, use --set detect.use=NAME."
        )
    # Imported here, so that the other commands start sooner.
    from flowecg.cli.compare_run import Request, carry_out
    from flowecg.cohort.workers import Workers

    given = {"--delineators": delineators, "--labels": labels, "--episodes": episodes}
    lists = {option: text for option, text in given.items() if text} or {"--detectors": _ALL}
    request = Request(
        inputs=inputs,
        names={option: _names(text, detectors) for option, text in lists.items()},
        base=options.recipe("", changes, fs, channel),
        vary=vary or (),
        reference=reference,
        skip_s=skip_s,
        out=out,
        workers=Workers(jobs, scheduler),
    )
    raise typer.Exit(0 if carry_out(request) else 1)


def _names(*lists: str | None) -> list[str]:
    names = (name.strip() for text in lists for name in (text or "").split(","))
    return [name for name in names if name and name != _ALL]


def with_default_contenders(arguments: list[str]) -> list[str]:
    """Lets `--delineators`, `--labels` and `--episodes` stand without a value."""
    if arguments[:1] != ["compare"]:
        return arguments
    filled = []
    for word, following in zip(arguments, [*arguments[1:], "-"], strict=True):
        filled.append(word)
        is_optional = word in _VALUE_IS_OPTIONAL
        if is_optional and (following.startswith("-") or _is_input(following)):
            filled.append(_ALL)
    return filled


def _is_input(word: str) -> bool:
    is_record = Path(word).exists() or Path(f"{word}.hea").exists() or word.endswith(".hea")
    is_yaml = looks_like_path(Path(word).name)
    return (is_record or glob.has_magic(word)) and not is_yaml and word not in installed().owners
