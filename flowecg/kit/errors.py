"""The errors that users see. Each says what is wrong and how to correct it."""

import difflib
import errno
import importlib
from collections.abc import Iterable
from types import ModuleType

_LISTED_NAMES = 12


class FlowecgError(Exception):
    """Base of every error that flowecg raises on purpose."""


class PipelineError(FlowecgError, ValueError):
    """The pipeline, a setting or the call is wrong. The command exits with 2."""


class InputError(FlowecgError, ValueError):
    """One input cannot be read or analysed. The command exits with 1."""


class OutputError(FlowecgError):
    """Results cannot be written. The command exits with 1."""

    @classmethod
    def of(cls, what: object, error: OSError) -> "OutputError":
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "Free some space, or choose" if is_full else "Choose"
        return cls(
            f"cannot write {what}: {error.strerror or error}. {mend} another folder with -o."
        )


class NodeError(FlowecgError):
    """A node failed or broke the contract while running. The command exits with 1."""


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones."""
    names = list(known)
    by_lower = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.55)
    nearest = nearest or [each for each in by_lower if f".{name}".lower() in each]
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    if not names:
        return "There are none."
    more = ", ..." if len(names) > _LISTED_NAMES else "."
    return f"Choose from: {', '.join(names[:_LISTED_NAMES])}{more}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, naming the extra that brings it if it is missing."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise PipelineError(
            f"{module} cannot be imported ({error}). "
            f"Install the {extra!r} extra: pip install 'flowecg[{extra}]'"
        ) from error
