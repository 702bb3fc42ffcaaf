"""`flowecg new-plugin`."""

import importlib.util
import keyword
import re
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from flowecg.cli import terminal
from flowecg.kit.errors import PipelineError, suggest
from flowecg.kit.hooks import PROJECT
from flowecg.runtime.folder import writing
from flowecg.spec.registry import installed

_TEMPLATES = Path(__file__).with_name("plugin_template")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "init.py": "$package/__init__.py",
    "code.py": "$code",
    "pipeline.yaml": "$package/$short.yaml",
    "test.py": "tests/test_$kind.py",
}
_SIMULATED = "--set ecg.use=source.simulator"
# For each kind: the family of its node, and the arguments with which its pipeline runs.
_KINDS = {
    "detector": ("qrs", _SIMULATED),
    "filter": ("filter", _SIMULATED),
    "delineator": ("waves", _SIMULATED),
    "classifier": ("rhythm", _SIMULATED),
    "rule": ("findings", _SIMULATED),
    "format": ("", "FILE"),
    "source": ("source", "FILE --fs 250"),
    "sink": ("sink", _SIMULATED),
}


def new_plugin(
    folder: Annotated[Path, typer.Argument(metavar="NAME", help="Such as flowecg-acme.")],
    kind: Annotated[str, typer.Option(help=f"One of {', '.join(_KINDS)}.")] = "detector",
) -> None:
    """Write a plugin package with a working example, a pipeline and tests."""
    if kind not in _KINDS:
        raise PipelineError(f"--kind: there is no kind {kind!r}. {suggest(kind, _KINDS)}")
    names = _names(folder.name, kind)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise PipelineError(f"{folder} already exists. Choose another name, or remove it.")
    with writing(folder):
        for name, target in _FILES.items():
            path = folder / Template(target).substitute(names)
            path.parent.mkdir(parents=True, exist_ok=True)
            own, common = _TEMPLATES / kind / f"{name}.in", _TEMPLATES / f"{name}.in"
            text = (own if own.exists() else common).read_text(encoding="utf-8")
            path.write_text(Template(text).substitute(names), encoding="utf-8")
    where, short = folder if folder.is_absolute() else f"./{folder}", names["short"]
    terminal.say(f"Wrote {folder}, with the {names['title']} and the pipeline {short}. Next:")
    terminal.say(f'  pip install -e "{where}[test]"\n  pytest {folder}')
    terminal.say(f"  flowecg run {short} {names['arguments']}")


def _names(project: str, kind: str) -> dict[str, str]:
    """What stands for each placeholder of the templates."""
    short = project.lower().replace("-", "_").removeprefix(f"{PROJECT}_")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", short) or keyword.iskeyword(short):
        raise PipelineError(
            f"{project!r} cannot name a package. Use letters, digits and hyphens, and no keyword "
            "of Python: flowecg-acme."
        )
    (family, arguments), package = _KINDS[kind], f"{PROJECT}_{short}"
    node = f"{family}.{short}" if family else short
    found = importlib.util.find_spec(package)
    if short == PROJECT or (found and found.origin) or {short, node} & installed().owners.keys():
        raise PipelineError(f"the name {short!r} is taken by an installed plugin. Choose another.")
    module = f"{package}.nodes.{node}" if family else f"{package}.file_format"
    return {
        "project": project,
        "kind": kind,
        "short": short,
        "upper": short.upper(),
        "package": package,
        "node": node,
        "title": f"{kind} {node}",
        "module": module,
        "code": f"{module.replace('.', '/')}.py",
        "class_name": f"{short}_{kind}".title().replace("_", ""),
        "arguments": arguments,
    }
