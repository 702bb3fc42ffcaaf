"""The tables of a folder, found by their columns, whatever the pipeline called them."""

import contextlib
import csv
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowecg.kit.errors import FlowecgError, InputError, suggest
from flowecg.kit.payloads import Column
from flowecg.runtime.stored_tables import TABLE_SUFFIXES, read_blocks, read_table

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Column]
_PAGE_ROWS = 200
# In the tables of a cohort or a comparison, 007 is a name.
_NAMES_AS_TEXT = {"columns": dict.fromkeys(("record", "name", "error", "worst_records"), "text")}


def is_inside(folder: Path, path: Path) -> bool:
    """Whether `path` is there, and no link leads from it out of `folder`."""
    return path.exists() and path.resolve().is_relative_to(folder.resolve())


class Tables:
    """A table that cannot be read adds to `problems`, and counts as absent."""

    def __init__(
        self, folder: Path, files: Iterable[str], layouts: Mapping[str, Any] | None = None
    ) -> None:
        """`layouts` are the `tables` of a run.json; None if the folder is not a run's."""
        self.problems: list[str] = []
        self._layouts = layouts
        self._paths: dict[str, Path] = {}
        self._headers: dict[str, list[str]] = {}
        for path in (folder / name for name in files if Path(name).suffix in TABLE_SUFFIXES):
            if not is_inside(folder, path):
                self.problems.append(f"{path.name} is missing from the folder.")
                continue
            with self._noting_problems(path):
                self._headers[path.stem] = _header(path)
                self._paths[path.stem] = path

    @property
    def names(self) -> list[str]:
        return list(self._paths)

    def having(self, *columns: str, first: Collection[str] = ()) -> list[str]:
        """The tables with all these columns; those named in `first` come first."""
        found = [name for name, header in self._headers.items() if set(columns) <= set(header)]
        return sorted(found, key=lambda name: name not in first)

    def read(self, names: Sequence[str]) -> Columns:
        """The first of the named tables, or nothing if there is none or it has no rows."""
        for name in names[:1]:
            with self._noting_problems(self._paths[name]):
                rows = read_table(self._paths[name], self._layout(name), fs=1.0, until=0)
                return rows.columns if len(rows) else {}
        return {}

    def blocks(self, name: str, columns: Sequence[str] | None = None) -> Iterator["pd.DataFrame"]:
        """A table that may be too large to hold, piece by piece."""
        with self._noting_problems(self._paths[name]):
            yield from read_blocks(self._paths[name], self._layout(name), columns)

    def page(self, name: str, number: int) -> dict[str, Any]:
        if name not in self._paths:
            raise InputError(f"there is no table {name!r:.40}. {suggest(name, self._paths)}")
        first, passed = number * _PAGE_ROWS, 0
        rows: list[list[Any]] = []
        for block in self.blocks(name):
            part = block.iloc[max(first - passed, 0) : max(first + _PAGE_ROWS + 1 - passed, 0)]
            rows += part.astype(object).where(part.notna(), None).to_numpy().tolist()
            passed += len(block)
            if len(rows) > _PAGE_ROWS:
                break
        page = {"columns": self._headers[name], "rows": rows[:_PAGE_ROWS], "first": first}
        return page | {"more": len(rows) > _PAGE_ROWS}

    def _layout(self, name: str) -> Mapping[str, Any]:
        return _NAMES_AS_TEXT if self._layouts is None else self._layouts.get(name, {})

    @contextlib.contextmanager
    def _noting_problems(self, path: Path) -> Iterator[None]:
        try:
            yield
        except FlowecgError as error:
            self.problems.append(str(error))
        except (OSError, ValueError, csv.Error) as error:
            self.problems.append(f"cannot read {path.name}: {error}. Run the pipeline again.")


def rows_of(columns: Columns) -> list[list[Any]]:
    return [list(row) for row in zip(*(each.tolist() for each in columns.values()), strict=True)]


def _header(path: Path) -> list[str]:
    if path.suffix != ".csv":
        return list(next(read_blocks(path, {})).columns)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file), [])
