"""A plugin's `kernels.json`: the kernels that each of its nodes calls, with their arguments' types.

With it, a first run can compile a kernel before the node has any input.
"""

import contextlib
import importlib
import json
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.kernels import _LazyKernel
from flowecg.kit.node import Node

FILE_NAME = "kernels.json"
_ALIGNED, _READ_ONLY = "aligned,", "read-only "


def kernel_lists(run: Callable[[], object]) -> dict[str, str]:
    """Calls `run`, and gives the text of `kernels.json` for each package whose nodes used kernels.

    Keep that file beside the package's `__init__.py`. A first `flowecg run` then compiles the
    kernels on a second core.
    """
    found: dict[str, dict[str, dict[str, None]]] = {}
    original = _LazyKernel.__call__

    def call(kernel: Any, *arguments: Any, **named: Any) -> Any:
        callers = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(None))
        if not named and (node := next((c for c in callers if isinstance(c, Node)), None)):
            by_node = found.setdefault(_package_of(type(node)), {})
            entry = [_name_of(kernel), *map(_described, kernel.as_passed(arguments))]
            by_node.setdefault(node.name, {})[json.dumps(entry)] = None
        return original(kernel, *arguments, **named)

    _LazyKernel.__call__ = call  # type: ignore[method-assign, assignment]
    try:
        run()
    finally:
        _LazyKernel.__call__ = original  # type: ignore[method-assign]
    return {package: _text(by_node) for package, by_node in found.items()}


def listed_calls(node: type[Node]) -> list[Any]:
    """The entries for a node in its package's list; none if that is missing or unreadable."""
    for folder in getattr(sys.modules.get(_package_of(node)), "__path__", ()):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            return list(json.loads(Path(folder, FILE_NAME).read_bytes())[node.name])
    return []


def compile_call(name: str, *arguments: Any) -> None:
    """Compiles the kernel of one entry."""
    _imported(name).compile_for(*map(_example, arguments))


def _text(by_node: dict[str, dict[str, None]]) -> str:
    parts = [f'"{name}": [\n  ' + ",\n  ".join(by_node[name]) + "\n]" for name in sorted(by_node)]
    return "{" + ",\n".join(parts) + "}\n"


def _described(value: Any) -> Any:
    """Such as `float32[2]` for a matrix, `int64` for a number, `a:int64,b:int64` for a record."""
    if isinstance(value, tuple):
        return [_name_of(type(value)), *map(_described, value)]
    dtype, dimensions = np.asarray(value).dtype, np.ndim(value)
    fields = ",".join(f"{name}:{dtype[name]}" for name in dtype.names or ())
    kind = f"{_ALIGNED * dtype.isalignedstruct}{fields or dtype}"
    if not isinstance(value, np.ndarray):
        return kind
    return f"{_READ_ONLY * (not value.flags.writeable)}{kind}[{dimensions}]"


def _example(description: Any) -> Any:
    """A value of the type that `_described` gave."""
    if isinstance(description, list):
        return tuple.__new__(_imported(description[0]), map(_example, description[1:]))
    kind, _, dimensions = description.removeprefix(_READ_ONLY).removesuffix("]").partition("[")
    fields: Any = [tuple(field.split(":")) for field in kind.removeprefix(_ALIGNED).split(",")]
    dtype = np.dtype(fields, align=kind.startswith(_ALIGNED)) if ":" in kind else np.dtype(kind)
    array = np.zeros([2] * int(dimensions or 0), dtype)
    array.setflags(write=not description.startswith(_READ_ONLY))
    return array if dimensions else array[()]


def _package_of(node: type[Node]) -> str:
    return node.__module__.partition(".")[0]


def _name_of(value: Any) -> str:
    return f"{value.__module__}.{value.__name__}"


def _imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)
