"""The manual's examples run. `make docs` checks its links."""

import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pytest
import typer

import flowecg
from benchmarks import readme
from flowecg.cli import _split, application
from flowecg.cli.options import recipe
from flowecg.spec.load import load_pipeline

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, text in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
        )
    ]


@pytest.mark.parametrize("text", blocks("python"))
def test_python_examples_run(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(text, encoding="utf-8")
    assert runpy.run_path("example.py")


@pytest.mark.parametrize("text", blocks("yaml"))
def test_yaml_examples_are_valid(text, tmp_path, fresh_registry):
    for block in blocks("python"):
        if named := re.match(r"# (\w+\.py)\n", block.values[0]):
            (tmp_path / named[1]).write_text(block.values[0], encoding="utf-8")
            fresh_registry.load_file(tmp_path / named[1])
    (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
    assert load_pipeline(tmp_path / "example.yaml").steps


@pytest.mark.parametrize("text", blocks("sh"))
def test_commands_parse_and_name_real_settings(text):
    group = typer.main.get_command(application())
    for line in re.findall(r"(?:^|[ /])flowecg ([^|>#\n]+)", text.replace("\\\n", " "), re.M):
        name, *arguments = _split(shlex.split(line))[1]
        given = group.commands[name].make_context(name, arguments).params
        if "pipeline" in given and not given["pipeline"].endswith(".yaml"):
            options = (given.get(key) for key in ("changes", "fs", "channel"))
            assert recipe(given["pipeline"], *options).load().steps


def test_the_readme_has_the_figures_of_the_benchmarks():
    assert readme.measure() in PAGES[0].read_text("utf-8"), (
        "run `make bench TOPICS='readme --write'`"
    )


def test_the_tutorial_works_from_start_to_end(fresh_registry, cli):
    """Saves each block that names its file, and runs each command but the viewer."""
    printed = ""
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.S | re.M):
        if named := re.match(r"# (\S+)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        for line in text.splitlines() if language == "sh" else ():
            if line.startswith("cp "):
                subprocess.run(line, shell=True, check=True)
            elif not line.startswith("flowecg view"):
                finished = cli(*shlex.split(line)[1:])
                assert finished.code == 0, finished.err
                printed += finished.out
    assert "2 passed, 0 failed" in printed and "qrs.crossing" in printed
    result = flowecg.load("out/subject")
    assert result["beats"]["label"][1] == "S" and "excluded" in result["quality"]["reason"]
    assert result["segments"]["name"].tolist() == ["rest", "task"]
