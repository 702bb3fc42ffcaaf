"""A pipeline with its overrides, in a form that can be sent to another process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flowecg.spec.document import Override, locate
from flowecg.spec.load import load_pipeline
from flowecg.spec.plan import Plan
from flowecg.spec.registry import installed


@dataclass(frozen=True)
class Recipe:
    """What it takes to load the same plan in any process. Paths are absolute."""

    pipeline: str
    overrides: Sequence[Override] = ()
    source_settings: Mapping[str, Any] = field(default_factory=dict)
    plugin_files: Sequence[Path] = ()

    def absolute(self) -> "Recipe":
        """The same for a process in another folder. A name stays a name, and keeps its pin."""
        path = locate(self.pipeline)
        is_name = path != Path(self.pipeline)
        return self if is_name else replace(self, pipeline=str(path.absolute()))

    def load(self) -> Plan:
        for path in self.plugin_files:
            installed().load_file(path)
        return load_pipeline(self.pipeline, self.overrides, self.source_settings)
