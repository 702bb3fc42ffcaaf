"""Reads YAML into plain data that remembers its lines. No tag runs code, and size is bounded."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from flowecg.kit.errors import PipelineError
from flowecg.kit.text import sniff_encoding
from flowecg.spec.secrets import is_secret

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_VALUES = 50_000

# YAML 1.2's scalars: `no`, `010` and `1:30` are not turned into false, 8 and 90.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")


class Block(dict[str, Any]):
    """A mapping that knows where it, and each of its keys, was written."""

    def __init__(self, place: str) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, str] = {}

    def put(self, key: str, value: Any, place: str) -> None:
        self[key] = value
        self.places[key] = place

    def absorb(self, other: "Block") -> None:
        self.update(other)
        self.places.update(other.places)

    def at(self, key: object) -> str:
        return self.places.get(str(key), self.place)


def read_file(path: Path, problems: list[str]) -> Any:
    """The data in a YAML file. Duplicate keys go to `problems`; worse faults raise."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise PipelineError(
            f"{path}: cannot be read ({error.strerror}). Check the path."
        ) from error
    if len(content) > MAX_BYTES:
        raise PipelineError(
            f"{path}: a pipeline may have {MAX_BYTES // 1024} KiB at most. "
            "The pipeline comes first, then the input."
        )
    try:
        text = content.decode(sniff_encoding(content))
    except UnicodeDecodeError as error:
        raise PipelineError(f"{path}: is not text. Save the pipeline as UTF-8.") from error
    return _Reader(lambda line: f"{path}:{line}", problems).read(text)


def read_value(text: str, place: str) -> Any:
    """The value after the equals sign of a `--set`. What is not a list or mapping is a scalar."""
    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return _scalar(text.strip())
    problems: list[str] = []
    with _unquoted(place, place):
        value = _Reader(lambda _: place, problems).read(text)
    if problems:
        raise PipelineError("\n".join(problems))
    return value


@contextlib.contextmanager
def _unquoted(key: str, place: str) -> Iterator[None]:
    """A password that YAML takes for a tag or an alias must not be repeated in the message."""
    try:
        yield
    except PipelineError:
        if is_secret(key):
            raise PipelineError(f"{place}: the password is not plain text. Quote it.") from None
        raise


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text


class _Reader:
    def __init__(self, place_of_line: Any, problems: list[str]) -> None:
        self._place_of_line = place_of_line
        self._problems = problems
        self._events: Iterator[Any] = iter(())
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def read(self, text: str) -> Any:
        self._events = yaml.parse(text, Loader=yaml.SafeLoader)
        documents = []
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    documents.append((self._value(next(self._events), 0), self._place(event)))
        except yaml.MarkedYAMLError as error:
            # The library's own message quotes the line, which may hold a password.
            raise PipelineError(self._syntax_message(error, text)) from None
        except (yaml.YAMLError, ValueError, OverflowError) as error:
            if isinstance(error, PipelineError):
                raise
            line = text.count("\n", 0, getattr(error, "position", 0)) + 1
            raise PipelineError(
                f"{self._place_of_line(line)}: holds a character that YAML does not allow. "
                "Is this a pipeline, saved as text?"
            ) from error
        documents = [each for each in documents if each[0] is not None]
        if len(documents) > 1:
            raise PipelineError(f"{documents[1][1]}: a second document begins. Keep one per file.")
        return documents[0][0] if documents else None

    def _syntax_message(self, error: yaml.MarkedYAMLError, text: str) -> str:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = error.context_mark
        context = f" ({error.context}, from line {began.line + 1})" if began else ""
        mend = "Check brackets and indents"
        if "'\\t'" in str(error.problem):
            mend = "Indent with spaces"
        elif "'`'" in str(error.problem):
            mend = "Remove the Markdown fence"
        elif "\xa0" in text:
            first = text.count("\n", 0, text.index("\xa0")) + 1
            mend += f", and replace the no-break spaces from line {first} on with plain ones"
        return f"{self._place_of_line(line)}: broken YAML: {error.problem}{context}. {mend}."

    def _place(self, event: Any) -> str:
        return str(self._place_of_line(event.start_mark.line + 1))

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise PipelineError(
                f"{self._place(event)}: nested more than {MAX_DEPTH} deep. Flatten it."
            )
        if self._values > MAX_VALUES:
            raise PipelineError(
                f"{self._place(event)}: more than {MAX_VALUES} values with aliases expanded. "
                "Use fewer aliases."
            )

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise PipelineError(
                    f"{self._place(event)}: *{event.anchor} is not defined above. "
                    "Define it with &, or quote the text."
                )
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag is not None and event.tag not in _TEXT_TAGS:
            raise PipelineError(f"{self._place(event)}: tags ({event.tag}) are not allowed.")
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(event, 1, depth)
        value = self._build(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _build(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            self._count(event, len(event.value) // 100, depth)  # Long texts expand too.
            return event.value if event.style or event.tag else _scalar(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        block, inherited = Block(self._place(event)), Block(self._place(event))
        for key in self._until(yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise PipelineError(f"{self._place(key)}: a key must be a plain name.")
            with _unquoted(key.value, self._place(key)):
                value = self._value(next(self._events), depth + 1)
            if key.value == "<<" and isinstance(value, Block):
                inherited.absorb(value)
            elif key.value in block:
                self._problems.append(
                    f"{self._place(key)}: duplicate key {key.value!r}, "
                    f"first given at {block.at(key.value)}. Keep one."
                )
            else:
                block.put(key.value, value, self._place(key))
        inherited.absorb(block)
        return inherited

    def _until(self, closing: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), closing):
            yield event
