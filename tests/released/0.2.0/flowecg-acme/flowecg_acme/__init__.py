"""What this plugin adds to flowecg."""

from pathlib import Path

from flowecg import Node, hookimpl

from flowecg_acme.detector import AcmeDetector


@hookimpl
def flowecg_nodes() -> list[type[Node]]:
    return [AcmeDetector]


@hookimpl
def flowecg_pipelines() -> dict[str, Path]:
    return {"acme": Path(__file__).with_name("acme.yaml")}
