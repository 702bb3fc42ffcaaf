"""Keeps passwords out of run.json and of messages. A secret setting has the type `SecretStr`."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, get_args

from pydantic import SecretStr

from flowecg.kit.node import NodeSettings

MASK = str(SecretStr("any"))
# A password in the wrong place is not known by its type: after its key, or in an address.
_MISPLACED = re.compile(r"(?i)(?<=password)(['\"]?\s*[:=]).+|(:)[^/]+(?=@)")


def is_secret(key: str, settings: type[NodeSettings] = NodeSettings) -> bool:
    field = settings.model_fields.get(key)
    kinds = (field.annotation, *get_args(field.annotation)) if field else ()
    return SecretStr in kinds or key.lower().endswith("password")


def secrets_in(settings: Iterable[NodeSettings]) -> set[str]:
    values = (value for each in settings for value in vars(each).values())
    return {value.get_secret_value() for value in values if isinstance(value, SecretStr)}


def masked(value: Any, secrets: Collection[str]) -> Any:
    """Settings as they were written, with the mask in place of each secret."""
    if isinstance(value, Mapping):
        return {
            key: MASK if item and is_secret(str(key)) else masked(item, secrets)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [masked(item, secrets) for item in value]
    return MASK if isinstance(value, str) and value and value in secrets else value


def quotable(text: str) -> str:
    """What the user wrote, for a message."""
    return _MISPLACED.sub(lambda found: (found[1] or found[2]) + MASK, text)
