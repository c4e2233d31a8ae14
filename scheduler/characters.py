"""The characters that no database stores and no platform sends: NUL, and half a surrogate pair."""

import re

NAME_LENGTH = 200  # the characters that are stored of a person's or a room's name

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def is_storable(text: str) -> bool:
    return text.isprintable() or not _UNSTORABLE.search(text)


def storable(text: str) -> str:
    """The text with a question mark in place of each such character."""
    return text if text.isprintable() else _UNSTORABLE.sub("?", text)
