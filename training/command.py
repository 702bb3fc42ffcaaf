"""The command line that all trainers share, and how they write weights."""

import argparse
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import Perceptron


def parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """With `--seed`, `--effort` and `--out`. It also turns on the log of the fit's progress."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    logging.getLogger("flowecg").setLevel(logging.ERROR)
    options = argparse.ArgumentParser(prog=f"python -m training.{name}", description=description)
    options.add_argument("--seed", type=int, default=0)
    options.add_argument("--effort", type=float, default=1.0, help="scales examples and steps")
    options.add_argument(
        "--out",
        type=Path,
        required=True,
        help="a folder, in which each file gets its path within the plugins; "
        "`--out plugins` replaces the shipped weights",
    )
    return options


def save(out: Path, shipped: Path, arrays: Mapping[str, Any]) -> Path:
    """Write new weights for the file `shipped`, under `out`."""
    package = next(each for each in shipped.parents if each.name.startswith("flowecg_"))
    path = out / shipped.relative_to(package.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, allow_pickle=False, **arrays)
    logging.getLogger(__name__).info("wrote %s", path)
    return path


def arrays_of(network: Perceptron, prefix: str = "") -> dict[str, Any]:
    """In half precision, under the names that `Perceptron.load` reads."""
    return {
        f"{prefix}{field}{number}": array.astype(np.float16)
        for number, layer in enumerate(network.layers, 1)
        for field, array in zip(("weights", "bias"), layer, strict=True)
    }
