"""Which of its parameters a kernel may write to or return, as far as its source shows."""

import ast
import functools
from pathlib import Path
from typing import Any

_SIZES = ("shape", "size", "ndim", "dtype")


@functools.cache
def written_parameters(function: Any) -> frozenset[int]:
    """The positions of those parameters; all of them if the source cannot be read."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount]
    definition = _definitions(code.co_filename).get(code.co_firstlineno)
    if definition is None:
        return frozenset(range(len(names)))
    nodes = list(ast.walk(definition))
    written = {name for node in nodes for name in _written_by(node, function, names)}
    assignments = [pair for node in nodes for pair in _assignments(node)]
    # Writing to a view writes to the array that it was taken from.
    while (
        more := {n for targets, views in assignments if targets & written for n in views} - written
    ):
        written |= more
    return frozenset(index for index, name in enumerate(names) if name in written)


@functools.cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """A file's top-level functions, by their first line."""
    try:
        tree = ast.parse(Path(path).read_bytes())
    except (OSError, SyntaxError):
        return {}
    return {
        min([node.lineno, *(each.lineno for each in node.decorator_list)]): node
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
    }


def _written_by(node: ast.AST, function: Any, parameters: tuple[str, ...]) -> set[str]:
    match node:
        case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
            return _viewed(node.value)
        case ast.AugAssign(target=ast.Name(id=name)) if name in parameters:
            return {name}
        case ast.Return(value=ast.expr() as value):
            return _viewed(value) & set(parameters)
        case ast.Call(func=ast.Attribute(attr="sort" | "fill") as method):
            return _viewed(method.value)
        case ast.Call(func=ast.Attribute(attr="store" | "store_indices"), args=[array, *_]):
            return _viewed(array)
        case ast.Call(func=ast.Name(id=name)):
            callee = getattr(function.__globals__.get(name), "py_func", function)
            positions = () if callee is function else written_parameters(callee)
            passed = [each for index, each in enumerate(node.args) if index in positions]
            return {
                n for each in (*passed, *(k.value for k in node.keywords)) for n in _viewed(each)
            }
    return set()


def _assignments(node: ast.AST) -> list[tuple[set[str], set[str]]]:
    """The names that a statement binds, with the names that they may be views of."""
    match node:
        case ast.Assign(targets=[ast.Tuple() as left], value=ast.Tuple() as right):
            return [(_viewed(a), _viewed(b)) for a, b in zip(left.elts, right.elts, strict=False)]
        case ast.Assign(targets=[ast.Name() | ast.Tuple() as target]):
            return [(_viewed(target), _viewed(node.value))]
        case ast.For():
            return [(_viewed(node.target), _viewed(node.iter))]
    return []


def _viewed(value: ast.expr) -> set[str]:
    match value:
        case ast.Name():
            return {value.id}
        case ast.Subscript():
            return _viewed(value.value)
        case ast.Attribute() if value.attr not in _SIZES:
            return _viewed(value.value)
        case ast.Call(func=ast.Attribute(attr="reshape" | "ravel" | "view") as method):
            return _viewed(method.value)
        case ast.IfExp():
            return _viewed(value.body) | _viewed(value.orelse)
        case ast.Tuple():
            return {name for each in value.elts for name in _viewed(each)}
    return set()
