"""What the two merging nodes share."""

from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from flowecg import Events, NodeSettings, Spans

Rows = TypeVar("Rows", bound=Events)


class NamedSpans(Spans):
    column_names = ("finding", "start", "end")


def per_input(for_new_input: Any) -> Any:
    """A setting of release 0.2.0 with a value for each input. It follows when they change."""
    return Field([], json_schema_extra={"per_input": for_new_input, "deprecated": True})


class MergeSettings(NodeSettings):
    omit: list[list[str]] = per_input([])
    """Not needed any more. For each input, the findings to leave out."""

    def kept(self, rows: Rows, index: int) -> Rows:
        names = self.omit[index] if index < len(self.omit) else []
        return rows.take(~np.isin(rows["finding"], names)) if names else rows
