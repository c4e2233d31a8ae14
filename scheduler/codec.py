"""What can be stored: the JSON form of the domain's values, and the characters of a text."""

import re
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError

from scheduler.errors import Invalid

T = TypeVar("T")
NAME_LENGTH = 200  # the characters that are stored of a person's or a room's name

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(value: object) -> str:
    return _adapter(cast(type, type(value))).dump_json(value, exclude_defaults=True).decode()


def from_json(kind: type[T], text: str) -> T:
    return cast(T, _adapter(cast(type, kind)).validator.validate_json(text))


def to_data(value: object) -> Any:
    """The value as lists, dictionaries, strings and numbers."""
    adapter = _adapter(cast(type, type(value)))
    return adapter.dump_python(value, mode="json", exclude_defaults=True)


def from_data(kind: type[T], data: object) -> T:
    """The reverse of `to_data`, for data that anyone may have written."""
    try:
        return cast(T, _adapter(cast(type, kind)).validate_python(data))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or kind.__name__.lower()
        raise Invalid(f"{where}: {first['msg']}.", field=where) from None


def is_storable(text: str) -> bool:
    return text.isprintable() or not _UNSTORABLE.search(text)


def storable(text: str) -> str:
    """The text with a question mark in place of each such character."""
    return text if text.isprintable() else _UNSTORABLE.sub("?", text)
