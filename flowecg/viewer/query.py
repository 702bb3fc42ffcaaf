"""The parameters of a request, checked."""

import re

from starlette.requests import Request

from flowecg.kit.errors import InputError
from flowecg.viewer.records.episodes import Episode

_LARGEST = 10**15
_MOST_COLUMNS = 50_000
"""Six rows of a wide screen."""


class Query:
    def __init__(self, request: Request) -> None:
        self._values = request.query_params

    def text(self, name: str) -> str:
        return self._values.get(name, "")

    def number(self, name: str, least: int = -_LARGEST, most: int = _LARGEST) -> int:
        text = self.text(name)
        if not re.fullmatch(r"-?[0-9]{1,16}", text) or not least <= int(text) <= most:
            raise InputError(f"`{name}` must be a whole number from {least} to {most}.")
        return int(text)

    def stretch(self) -> tuple[int, int]:
        start = self.number("start")
        return start, self.number("end", start + 1)

    def episode(self) -> Episode | None:
        name = self.text("name")
        return Episode(name, self.number("start"), self.number("end")) if name else None

    def columns(self) -> int:
        """The width in pixels that the answer is for."""
        return min(self.number("columns", 1), _MOST_COLUMNS)

    def leads(self) -> list[int]:
        return sorted({int(each) for each in re.findall(r"[0-9]{1,4}", self.text("leads"))})
