"""The JSON form of the domain's values, for storage and export. Defaults are left out."""

from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError

from scheduler.errors import Invalid

T = TypeVar("T")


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
