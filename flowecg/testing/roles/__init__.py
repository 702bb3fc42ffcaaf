"""The checks of each role: what the shipped pipelines need of a node that replaces one of ours."""

from typing import Literal

from flowecg.testing.roles.base import Role
from flowecg.testing.roles.classifier import Classifier
from flowecg.testing.roles.delineator import Delineator
from flowecg.testing.roles.detector import Detector
from flowecg.testing.roles.file_format import check_format
from flowecg.testing.roles.filter import Filter
from flowecg.testing.roles.rule import Rule
from flowecg.testing.roles.sink import Sink
from flowecg.testing.roles.source import check_source

__all__ = ["ROLES_WITH_INPUTS", "RoleName", "check_format", "check_source"]

RoleName = Literal[
    "detector", "filter", "delineator", "classifier", "rule", "format", "source", "sink", "node"
]
ROLES_WITH_INPUTS: dict[str, type[Role]] = {
    "detector": Detector,
    "filter": Filter,
    "delineator": Delineator,
    "classifier": Classifier,
    "rule": Rule,
    "sink": Sink,
}
