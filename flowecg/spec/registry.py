"""Finds the installed nodes, pipelines and formats. A broken plugin costs only itself."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import inspect
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import pluggy

from flowecg.kit import hooks
from flowecg.kit.detector import Detector
from flowecg.kit.errors import PipelineError, suggest
from flowecg.kit.formats import FileFormat
from flowecg.kit.node import Node, NodeSettings
from flowecg.kit.text import printable
from flowecg.spec.releases import SHIPPED

_HOOK_NAMES = [name for name in vars(hooks) if name.startswith(f"{hooks.PROJECT}_")]


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: Any, name: str) -> Any:
        # A hook works by its name alone, so a forgotten decorator is not a silent failure.
        options = super().parse_hookimpl_opts(plugin, name)
        return {} if options is None and name in _HOOK_NAMES else options


class Registry:
    """A built-in plugin, and any file under a plugin's `nodes/`, is imported only when used."""

    def __init__(self) -> None:
        self.pipelines = {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}
        self.owners = dict.fromkeys(self.pipelines, hooks.PROJECT)
        """The plugin of each node and pipeline."""
        self.versions: dict[str, str] = {}
        self.problems: list[str] = []
        self.plugin_files: list[Path] = []
        self._formats: dict[str, list[FileFormat]] = {}
        self._nodes: dict[str, type[Node]] = {}
        self._waiting_nodes: dict[str, str] = {}
        """The package of each node whose file is not yet imported."""
        self._waiting_plugins: dict[str, metadata.EntryPoint] = {}
        self._plugin_code: dict[Path, bytes] = {}
        self._manager = _Manager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._loading = threading.RLock()

    @property
    def nodes(self) -> dict[str, type[Node]]:
        return self.load_all()._nodes

    @property
    def formats(self) -> list[FileFormat]:
        with self._loading:
            # One of our own plugins has all our formats.
            while self._waiting_plugins and not self._formats.get(hooks.PROJECT):
                self._load_plugin(next(iter(self._waiting_plugins)))
        return [each for formats in self._formats.values() for each in formats]

    def node(self, name: str) -> type[Node] | None:
        with self._loading:
            if name not in self._nodes and (package := self._waiting_nodes.pop(name, None)):
                self._load_plugin(package)
                self._import_node(name, package)
        return self._nodes.get(name)

    def pipeline(self, name: str) -> Path | None:
        return self.pipelines.get(name)

    def find_entry_points(self) -> None:
        found = []
        for entry in metadata.entry_points(group=hooks.PROJECT):
            found.append((entry.dist.name if entry.dist else entry.name, entry))
            if entry.dist and found[-1][0] not in self.versions:
                self.versions[found[-1][0]] = entry.dist.version
        # Our own come first, so that a stranger's node cannot silently replace one of them.
        for owner, entry in sorted(found, key=lambda pair: (pair[0] != hooks.PROJECT, pair[0])):
            if owner == hooks.PROJECT:
                self._waiting_plugins[entry.value] = entry
                self._find_node_files(owner, entry.value)
            # A stranger's is imported now: it may observe runs, add a format or list its nodes.
            elif failure := self._load(owner, entry.value, entry.load):
                self.problems.append(failure)
            elif not entry.attr and not hasattr(entry.load(), "flowecg_nodes"):
                self._find_node_files(owner, entry.module)

    def load_all(self) -> Self:
        self._load_plugins()
        for name in list(self._waiting_nodes):
            self.node(name)
        return self

    def _find_node_files(self, owner: str, package: str) -> None:
        """The node `FAMILY.NAME` is the package's file `nodes/FAMILY/NAME.py` or `.yaml`."""
        spec = importlib.util.find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            for path in sorted(Path(folder, "nodes").glob("[!_.]*/[!_.]*")):
                name = f"{path.parent.name}.{path.stem}"
                if self.owners.get(name) == owner:
                    continue  # The plugin has also named it.
                if path.suffix == ".py" and self._claim(name, owner):
                    self._waiting_nodes[name] = package
                elif path.suffix == ".yaml" and self._claim(name, owner):
                    self.pipelines[name] = path

    def _import_node(self, name: str, package: str) -> None:
        location = f"{package}.nodes.{name}"
        try:
            members = vars(importlib.import_module(location)).values()
            named = [each for each in members if _is_node(each) and each.name == name]
            if not named:
                raise TypeError(f'it has no node of its name; write class X(Node, name="{name}")')
            _check_class(named[-1])  # One before it is its form `with_inputs`.
        except (Exception, SystemExit) as error:
            self.problems.append(_failure(self.owners[name], location, error))
        else:
            self._nodes[name] = named[-1]

    def _load_plugins(self) -> None:
        with self._loading:
            for package in list(self._waiting_plugins):
                self._load_plugin(package)

    def _load_plugin(self, package: str) -> None:
        entry = self._waiting_plugins.pop(package, None)
        if entry and (failure := self._load(hooks.PROJECT, package, entry.load)):
            self.problems.append(failure)

    def load_file(self, path: Path) -> None:
        """Add the plugin in one .py file."""
        path = path.resolve()
        if path.suffix != ".py" or not path.is_file():
            raise PipelineError(f"the plugin {path} is not a .py file. Check the path.")
        code = path.read_bytes()
        if path not in self.plugin_files:
            if failure := self._load(path.name, str(path), lambda: _import_file(path)):
                raise PipelineError(failure)
            self.plugin_files.append(path)
        # A cluster's workers outlive a command, and would go on running the old code.
        if self._plugin_code.setdefault(path, code) != code:
            raise PipelineError(
                f"the plugin {path} has changed since it was loaded. "
                "Start the command, and any cluster's workers, again."
            )

    def notify(self, hook: str, **arguments: Any) -> list[Any]:
        """Call each observer, for its answer. One that raises is reported, and stops nothing."""
        if not hook.startswith("flowecg_run_"):
            self._load_plugins()  # Of our own, none observes runs.
        answers = []
        for observer in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                given = [arguments[name] for name in observer.argnames]
                answers.append(observer.function(*given))
            except Exception as error:
                message = f"plugin {observer.plugin_name} failed in {hook}: {error!r}"
                logging.getLogger("flowecg").warning("warning: %s", printable(message))
        return answers

    def unknown(self, what: str, name: str, known: list[str]) -> str:
        """The message for a name that is not installed, with any plugin that may be why."""
        return " ".join([f"unknown {what} {name!r:.80}.", suggest(name, known), *self.problems])

    def node_failure(self, node: type[Node], node_id: str, error: BaseException) -> str:
        """The message for an error that a node's own code did not mean to raise."""
        plugin = self.owners.get(node.name, node.__module__)
        return (
            f"node {node_id!r} ({node.name}, from plugin {plugin}) failed: "
            f"{type(error).__name__}: {error}. Run with --debug for the traceback."
        )

    def _load(self, owner: str, location: str, load: Callable[[], Any]) -> str | None:
        try:
            plugin = load()
            nodes = list(_call(plugin, "flowecg_nodes", _nodes_in(plugin)))
            pipelines = dict(_call(plugin, "flowecg_pipelines", {}))
            formats = list(_call(plugin, "flowecg_formats", []))
            for node in nodes:
                _check_class(node)
            self._manager.register(plugin, name=f"{owner} ({location})")
        except (Exception, SystemExit) as error:
            return _failure(owner, location, error)
        self._report_unknown_hooks(owner, plugin)
        self._report_nameless_nodes(owner, plugin)
        self._nodes.update({node.name: node for node in nodes if self._claim(node.name, owner)})
        self.pipelines.update(
            {name: Path(path) for name, path in pipelines.items() if self._claim(name, owner)}
        )
        self._formats.setdefault(owner, []).extend(formats)
        return None

    def _claim(self, name: str, owner: str) -> bool:
        if name in self.owners:
            self.problems.append(
                f"Plugins {self.owners[name]} and {owner} both define {name!r}; "
                f"that of {self.owners[name]} is used. Rename the other."
            )
            return False
        self.owners[name] = owner
        return True

    def _report_unknown_hooks(self, owner: str, plugin: Any) -> None:
        for name, value in inspect.getmembers(plugin, inspect.isroutine):
            meant_as_hook = name.startswith("flowecg_") or hasattr(value, "flowecg_impl")
            if meant_as_hook and name not in _HOOK_NAMES:
                self.problems.append(
                    f"Plugin {owner} has an unknown hook {name!r}. {suggest(name, _HOOK_NAMES)}"
                )

    def _report_nameless_nodes(self, owner: str, plugin: Any) -> None:
        self.problems += [
            f"Plugin {owner} has a node without a name. "
            f'Write class {node.__name__}({node.__base__.__name__}, name="group.x").'
            for _, node in inspect.getmembers(plugin, inspect.isclass)
            if issubclass(node, Node) and node.__base__ and node.__module__ == plugin.__name__
            if not (node.name or node.__subclasses__() or hasattr(plugin, "flowecg_nodes"))
        ]


@contextlib.contextmanager
def naming_plugin(node: type[Node], node_id: str) -> Iterator[None]:
    """Names the plugin in whatever a node's code raises before the run begins."""
    try:
        yield
    except PipelineError:
        raise
    except Exception as error:
        raise PipelineError(installed().node_failure(node, node_id, error)) from error


def _call(plugin: Any, hook: str, default: Any) -> Any:
    return (getattr(plugin, hook)() or ()) if hasattr(plugin, hook) else default


def _failure(owner: str, location: str, error: BaseException) -> str:
    return f"Plugin {owner} ({location}) failed to load: {type(error).__name__}: {error}."


def _is_node(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Node) and bool(value.name)


def _nodes_in(plugin: Any) -> list[type[Node]]:
    return [value for _, value in inspect.getmembers(plugin, _is_node)]


def _check_class(node: Any) -> None:
    if not _is_node(node):
        raise TypeError(f'{node!r} is not a named node; write class X(Node, name="group.x")')
    if not issubclass(node.Settings, NodeSettings):
        raise TypeError(f"the Settings of {node.name} must derive from NodeSettings")
    if issubclass(node, Detector) and "channel" not in node.Settings.model_fields:
        raise TypeError(f"the Settings of {node.name} must derive from Detector.Settings")
    try:
        node.ports()
    except (TypeError, AttributeError, NameError) as error:
        raise TypeError(f"the ports of {node.name} are unclear: {error}") from error


def _import_file(path: Path) -> Any:
    name = f"flowecg_local_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.cache
def installed() -> Registry:
    """The registry of this process."""
    registry = Registry()
    registry.find_entry_points()
    return registry
