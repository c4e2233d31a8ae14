"""A wording as JSON data, so that a stored reason, notice or question can be worded later."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from scheduler import codec
from scheduler.i18n import formats as formats  # Importing it registers its writers.
from scheduler.i18n.wording import WRITERS, Hint, Wording, command
from scheduler.text import Text

# A datetime is also a date, so it comes first.
_TYPES: dict[str, type] = {
    "datetime": datetime,
    "date": date,
    "time": time,
    "timedelta": timedelta,
    "text": Text,
}


def to_data(words: str) -> Any:
    """A plain string stays a string. A wording keeps its English beside how it was made."""
    if not isinstance(words, Wording):
        return words
    try:
        return {"english": str(words), "made": _encode(words)}
    except TypeError:
        return str(words)


def from_data(data: Any) -> str:
    """The wording again, or its English if this release can no longer make it."""
    if isinstance(data, str):
        return data
    try:
        words = _decode(data["made"])
    except Exception:  # A writer may have changed in any way since the wording was stored.
        words = None
    return words if isinstance(words, str) else str(data["english"])


# A field of a stored dataclass that holds words for people. Plain strings are read as well.
StoredWords = Annotated[str, PlainSerializer(to_data), PlainValidator(from_data)]


def _encode(value: Any) -> Any:
    if isinstance(value, Wording):
        return {"wording": [value.writer.__name__, _encode(value.args), _encode(value.named)]}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [_encode(each) for each in value]
    if isinstance(value, dict):
        return {"values": {name: _encode(each) for name, each in value.items()}}
    for name, kind in _TYPES.items():
        if isinstance(value, kind):
            return {name: codec.to_data(value)}
    raise TypeError(f"a {type(value).__name__} cannot be stored in a wording")


def _decode(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(map(_decode, data))
    if not isinstance(data, dict):
        return data
    ((kind, content),) = data.items()
    if kind == "wording":
        writer = WRITERS[content[0]]
        made_as = Hint if writer is command else Wording
        return made_as.of(writer, _decode(content[1]), _decode(content[2]))
    if kind == "values":
        return {name: _decode(each) for name, each in content.items()}
    return codec.from_data(_TYPES[kind], content)
