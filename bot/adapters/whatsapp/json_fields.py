"""Reading JSON from Meta, in which anything may be absent or of another type than documented."""

from typing import Any


def dig(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def string(data: Any, *path: str) -> str:
    """Without what no database stores: a NUL, or half a surrogate pair."""
    value = dig(data, *path)
    text = str(value) if type(value) in (str, int) else ""
    return text.replace("\0", "").encode(errors="replace").decode()


def number(data: Any, *path: str) -> int | None:
    text = string(data, *path)
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 11 else None


def objects(data: Any, *path: str) -> list[dict[str, Any]]:
    value = dig(data, *path)
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def first(data: Any, *path: str) -> dict[str, Any]:
    return next(iter(objects(data, *path)), {})


def error_code(error: Any) -> int | None:
    code = number(error, "code")
    return code if code is not None and code < 2**31 else None
