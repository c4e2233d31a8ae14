"""Limits on parsed JSON from outside, checked in one pass before any of it is interpreted."""

from math import isfinite

from scheduler.errors import Invalid
from scheduler.i18n import _, formats, quoted
from scheduler.service.bounds import TEXT_LENGTH, check_characters

DEPTH = 32
VALUES = 100_000  # in one request or one schedule, at every depth
NAME_LENGTH = 200


def check_json(value: object) -> None:
    """Refuse a value that is too deep, has too many parts, or holds a text that cannot be kept."""
    left = VALUES

    def check(part: object, path: str, depth: int) -> None:
        nonlocal left
        field = path or "request"
        if isinstance(part, str):
            check_length(part, field, TEXT_LENGTH)
        if isinstance(part, float) and not isfinite(part):
            raise Invalid(_("{field} is too large a number.", field=quoted(field)), field=field)
        if not isinstance(part, dict | list):
            return
        left -= len(part)
        if depth >= DEPTH:
            cause = _("{field} is nested too deeply.", field=quoted(field))
            raise Invalid(cause, field=field[:NAME_LENGTH])
        if left < 0:
            cause = _(
                "{field} holds too many values. The limit is {limit} in all.",
                field=quoted(field),
                limit=formats.number(VALUES),
            )
            raise Invalid(cause, field=field[:NAME_LENGTH])
        for name, each in part.items() if isinstance(part, dict) else enumerate(part):
            if isinstance(name, str):
                check_length(name, field, NAME_LENGTH)
            if isinstance(each, str | float | dict | list):
                check(each, f"{path}.{name}" if path else str(name), depth + 1)

    check(value, "", 0)


def check_length(text: str, field: str, most: int) -> None:
    """Refuse a text that is too long, or that no database takes."""
    if len(text) > most:
        cause = _(
            "{field} is too long. The limit is {limit} characters.",
            field=quoted(field),
            limit=formats.number(most),
        )
        raise Invalid(cause, field=field[:NAME_LENGTH])
    check_characters(text, field)
