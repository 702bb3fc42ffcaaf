"""No released name disappears. Run this file to print the list for a new release."""

import inspect
from pathlib import Path

import numpy as np
import typer

import flowecg
import flowecg.testing
from flowecg.cli import application
from flowecg.kit import hooks
from flowecg.spec import catalogue


def python_interface():
    """The members of each public class, and the arguments of each public function and method."""
    found = {}
    with flowecg.stream("beats", fs=100) as stream:
        found["Node.context"] = public_members(type(stream._execution._context))
    for module in (flowecg, flowecg.testing):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or hasattr(value, "py_func"):
                found[f"{name}()"] = arguments(value)
            elif inspect.isclass(value) and value.__module__.startswith("flowecg"):
                found[f"class {name}"] = members = public_members(value)
                for member in ("__init__", *members):
                    method = getattr(value, member, None)
                    is_ours = getattr(method, "__module__", "").startswith("flowecg")
                    if is_ours and inspect.isroutine(method):
                        found[f"{name}.{member}()"] = arguments(method)
    return found


def public_members(kind):
    ours = [each for each in kind.__mro__ if each.__module__.startswith("flowecg")]
    names = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def arguments(function):
    """The names of the arguments; those that can be given by position have their place."""
    listed = inspect.signature(function).parameters.values()
    return [
        f"{index}:{each.name}" if each.kind == each.POSITIONAL_OR_KEYWORD else each.name
        for index, each in enumerate(listed)
    ]


def interface():
    """Maps each public thing to the names that belong to it."""
    found = {"flowecg": flowecg.__all__, "flowecg.testing": flowecg.testing.__all__}
    found["flowecg.simd"] = flowecg.simd.__all__
    found["hooks"] = [name for name in vars(hooks) if name.startswith("flowecg_")]
    found |= python_interface()
    for name, command in typer.main.get_command(application()).commands.items():
        found[f"command {name}"] = [flag for each in command.params for flag in each.opts]
    for entry in catalogue.entries():
        ports = [f"<{name}" for name in entry.ports.inputs] + [f">{n}" for n in entry.ports.outputs]
        found[f"node {entry.name}"] = [*ports, *entry.schema["properties"]]
    for name in catalogue.pipeline_descriptions():
        result = short_run(name)
        found[f"pipeline {name}"] = list(result.info["pipeline"]["nodes"])
        found |= {
            f"table {name}.{sink}": list(getattr(result[sink], "columns", ())) for sink in result
        }
    found["run.json"] = list(result.info)
    return found


def short_run(name):
    if name == "rr":
        return flowecg.run(name, np.full(20, 800.0))
    leads = "chair" if name.startswith("chair") else 12
    source = {"ecg.use": "source.simulator", "ecg.duration_s": 10, "ecg.leads": leads}
    return flowecg.run(name, overrides=source)


def test_everything_released_is_still_there():
    current = interface()
    lists = Path(__file__).parent.glob("**/interface.txt")
    for line in (line for path in lists for line in path.read_text("utf-8").splitlines()):
        thing, _, names = line.partition(":")
        assert thing in current, f"{thing} is gone"
        assert set(names.split()) - set(current[thing]) == set(), f"{thing} lost names"


if __name__ == "__main__":
    for thing, names in interface().items():
        print(f"{thing}:", *names)
