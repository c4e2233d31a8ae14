"""Reading JSON from Meta, in which anything may be absent or of another type than documented."""

import re
from typing import Any

LONGEST = 256  # Characters in an id or a name. With these, a key still fits a PostgreSQL index.
LONGEST_URL = 8_192
MOST_ITEMS = 2_000  # Entries of one list. Meta sends at most 1,000.


def dig(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def string(data: Any, *path: str, most: int = LONGEST) -> str:
    """The text cut to `most` characters, without a NUL or half a surrogate pair, which no
    database stores."""
    value = dig(data, *path)
    text = str(value)[:most] if type(value) in (str, int) else ""
    return text.replace("\0", "").encode(errors="replace").decode()


def number(data: Any, *path: str) -> int | None:
    text = string(data, *path)
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 11 else None


def objects(data: Any, *path: str) -> list[dict[str, Any]]:
    value = dig(data, *path)
    if not isinstance(value, list):
        return []
    return [each for each in value[:MOST_ITEMS] if isinstance(each, dict)]


def first(data: Any, *path: str) -> dict[str, Any]:
    return next(iter(objects(data, *path)), {})


def error_code(error: Any) -> int | None:
    code = number(error, "code")
    return code if code is not None and code < 2**31 else None


def error_details(error: Any) -> str:
    """Meta's explanation on one line, without what looks like a token or a phone number."""
    details = string(error, "error_data", "details", most=1_000) or string(error, "error_user_msg")
    return " ".join(re.sub(r"EAA[!-~]+|\+?[0-9]{8,}", "…", details).split())[:300].rstrip(".")
