"""The API reference, from the signatures and docstrings of the public names."""

import ast
import functools
import importlib
import inspect
import itertools
from collections.abc import Iterator
from pathlib import Path

import flowecg
import flowecg.testing

INTRODUCTION = """# Python API

Every public name is imported from `flowecg` or `flowecg.testing`.
[Pipelines](pipelines.md#in-python) and [plugins](plugins.md) show them in use.
"""
GROUPS = {
    "Running": "api stored result watcher errors",
    "Payloads": "payloads findings quality coverage subject",
    "Nodes": "node detector source episodes edits sliding feedback refs runner formats hooks",
    "Streaming helpers": "buffers join windows rows",
    "Signal helpers": "kernels dense medians sinc notch channels leads lead_choice",
    "Text helpers": "csv_rows bids text wording",
    "flowecg.testing": "contract driving samples kernel_lists",
}


@functools.cache
def statements(module: str) -> list[ast.stmt]:
    return ast.parse(Path(inspect.getfile(importlib.import_module(module))).read_bytes()).body


def public_names() -> Iterator[tuple[str, str]]:
    """Each name, with the module that defines it."""
    for exporter in ("flowecg.public", "flowecg.testing"):
        for each in statements(exporter):
            if isinstance(each, ast.ImportFrom) and each.module:
                yield from ((alias.name, each.module) for alias in each.names)


def definitions(body: list[ast.stmt]) -> dict[str, tuple[ast.stmt, str]]:
    """The functions, classes and variables in `body`, each with its docstring."""
    found: dict[str, tuple[ast.stmt, str]] = {}
    for each, following in itertools.pairwise([*body, ast.Pass()]):
        if isinstance(each, ast.FunctionDef | ast.ClassDef):
            found[each.name] = each, ast.get_docstring(each) or ""
        elif isinstance(each, ast.Assign | ast.AnnAssign):
            target = each.target if isinstance(each, ast.AnnAssign) else each.targets[0]
            text = getattr(getattr(following, "value", None), "value", "")
            is_documented = isinstance(following, ast.Expr) and isinstance(text, str)
            found[ast.unparse(target).removeprefix("self.")] = each, text if is_documented else ""
    return found


def heading(name: str, statement: ast.stmt) -> str:
    if isinstance(statement, ast.ClassDef):
        bases = ", ".join(map(ast.unparse, statement.bases))
        return f"class {name}({bases})" if bases else f"class {name}"
    if not isinstance(statement, ast.FunctionDef):
        text = ast.unparse(statement)
        is_value_shown = not text.startswith("self.") and " = field(" not in text
        return text if is_value_shown else text.removeprefix("self.").partition(" = ")[0]
    returns = f" -> {ast.unparse(statement.returns)}" if statement.returns else ""
    if any(ast.unparse(each).endswith("property") for each in statement.decorator_list):
        return f"{name}{returns.replace(' ->', ':')}"
    arguments = ast.unparse(statement.args).removeprefix("self").removeprefix("cls")
    return f"{name}({arguments.removeprefix(', ')}){returns}"


def members(name: str, statement: ast.ClassDef) -> Iterator[str]:
    found = definitions(statement.body)
    if initialiser := found.pop("__init__", None):
        assert isinstance(initialiser[0], ast.FunctionDef)
        if name not in (
            "Node",
            "Result",
            "Stream",
            "Runner",
            "Feedback",
        ):  # The runtime makes them.
            yield f"- `{heading(name, initialiser[0]).removesuffix(' -> None')}`"
        found |= {key: each for key, each in definitions(initialiser[0].body).items() if each[1]}
    for member, (each, text) in found.items():
        if not member.startswith(("_", "model_")):
            yield f"- `{heading(member, each)}`{': ' if text else ''}{' '.join(text.split())}"


def section(name: str, module: str) -> str:
    statement, text = definitions(statements(module))[name]
    parts = [f"### {name}", f"`{heading(name, statement)}`", inspect.cleandoc(text)]
    if isinstance(statement, ast.ClassDef):
        parts.append("\n".join(members(name, statement)))
    return "\n\n".join(filter(None, parts)) + "\n"


def simd_section() -> str:
    found = definitions(statements(flowecg.simd.__name__))
    lines = [
        f"- `{heading(name, each)}`{': ' if text else ''}{text}"
        for name, (each, text) in found.items()
        if name in flowecg.simd.__all__
    ]
    return (
        "\n\n".join(["## flowecg.simd", inspect.getdoc(flowecg.simd) or "", "\n".join(lines)])
        + "\n"
    )


def page() -> str:
    left = dict(public_names())
    assert set(left) == {*flowecg.__all__, *flowecg.testing.__all__}
    parts = [INTRODUCTION]
    for title, modules in GROUPS.items():
        parts.append(f"## {title}\n")
        for module in modules.split():
            names = [name for name, home in left.items() if home.endswith(f".{module}")]
            names.sort(key=lambda name: definitions(statements(left[name]))[name][0].lineno)
            parts += [section(name, left.pop(name)) for name in names]
    parts.append(simd_section())
    del left["simd"]
    assert not left, f"add the modules of {left} to GROUPS"
    return "\n".join(parts)
