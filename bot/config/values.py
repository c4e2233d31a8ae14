"""The kinds of value in the configuration.

A refusal finishes a sentence that begins with the key. It quotes only values that cannot be secret.
"""

import base64
import re
from collections.abc import Iterable
from datetime import timedelta
from difflib import get_close_matches
from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, SecretStr

from bot import proxies
from scheduler.errors import Refusal
from scheduler.schedule import EventType
from scheduler.when import LANGUAGES, read_duration
from scheduler.zones import find_zone

UNSET = SecretStr("")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        hide_input_in_errors=True,
    )


def nearest(word: str, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(word.lower(), list(known), n=1)), None)


def one_of(*choices: str) -> BeforeValidator:
    def choose(value: object) -> str:
        word = "off" if value is False else str(value).strip().lower()
        if word in choices:
            return word
        near = nearest(word, choices)
        hint = f" Did you mean {near}?" if near else ""
        raise ValueError(f"must be one of {', '.join(choices)}.{hint}")

    return BeforeValidator(choose)


def shaped(pattern: str, description: str) -> AfterValidator:
    """Matches `pattern`, or is left empty."""

    def check(value: str | SecretStr) -> str | SecretStr:
        text = value.get_secret_value() if isinstance(value, SecretStr) else value
        if text and not re.fullmatch(pattern, text):
            raise ValueError(f"must be {description}.")
        return value

    return AfterValidator(check)


def between(least: timedelta, most: timedelta, description: str) -> AfterValidator:
    def check(value: timedelta) -> timedelta:
        if not least <= value <= most:
            raise ValueError(f"must be {description}.")
        return value

    return AfterValidator(check)


def _duration(value: object) -> timedelta:
    if isinstance(value, timedelta):
        return value
    if not isinstance(value, str) or re.fullmatch(r"[-0-9.\s]*", value):
        raise ValueError('needs a length of time with its unit, such as "30s", "2h" or "90 days".')
    try:
        return read_duration(value)
    except Refusal as refusal:
        raise ValueError(f'is wrong. {refusal.message} Try "{refusal.example}".') from None


def _late_limit(value: object) -> timedelta | str:
    return "always" if str(value).strip().lower() == "always" else _duration(value)


def _zone(value: str) -> str:
    try:
        return find_zone(value)
    except Refusal as refusal:
        raise ValueError(f"is wrong. {refusal.message}") from None


def _url(*schemes: str, may_be_unset: bool = False) -> AfterValidator:
    def check(value: str | SecretStr) -> str | SecretStr:
        url = value.get_secret_value() if isinstance(value, SecretStr) else value
        try:
            parts = urlsplit(url)
            sound = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
        except ValueError:
            sound = False
        if (url or not may_be_unset) and not (sound and url.isprintable() and " " not in url):
            starts = " or ".join(f"{scheme}://" for scheme in schemes)
            raise ValueError(f"must be an address that begins with {starts}")
        return value if isinstance(value, SecretStr) else url.rstrip("/")

    return AfterValidator(check)


def signing_key(secret: SecretStr) -> bytes:
    """Empty if the secret is not base64."""
    encoded = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
    try:
        return base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        return b""


def _signing_secret(secret: SecretStr) -> SecretStr:
    if len(signing_key(secret)) < 16:
        raise ValueError(
            "must be whsec_ and at least 16 random bytes in base64. "
            "Make one with: echo whsec_$(openssl rand -base64 32)"
        )
    return secret


def _database(location: str) -> str:
    if not location or location == ":memory:":
        raise ValueError('must name a file, such as "postdate.db".')
    if "://" in location and not location.startswith(("postgresql://", "postgres://")):
        raise ValueError("must be a file's path, or an address that begins with postgresql://")
    if not location.isprintable():  # "C:\temp\new.db" is valid TOML, with a tab and a line break
        raise ValueError(f"holds a control character. {BACKSLASHES}")
    return location


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a whole number.")
    return value


BACKSLASHES = r"Put a Windows path in single quotes: 'C:\bot\postdate.db'"

Whole = Annotated[int, BeforeValidator(_not_boolean)]
Duration = Annotated[timedelta, BeforeValidator(_duration)]
Timeout = Annotated[
    Duration, between(timedelta(milliseconds=1), timedelta(minutes=10), "at most 10 minutes")
]
LateLimit = Annotated[timedelta | Literal["always"], BeforeValidator(_late_limit)]
Zone = Annotated[str, AfterValidator(_zone)]
Language = Annotated[str, one_of(*LANGUAGES)]
Location = Annotated[str, AfterValidator(_database)]
HttpUrl = Annotated[str, _url("https", "http")]
SocketUrl = Annotated[str, _url("wss", "ws")]
SecretUrl = Annotated[SecretStr, _url("https", "http")]
ProxyUrl = Annotated[SecretStr, _url(*proxies.SCHEMES, may_be_unset=True)]
SigningSecret = Annotated[SecretStr, AfterValidator(_signing_secret)]
# Goes into a header or an address, where anything else fails with an error that would quote it.
Token = Annotated[SecretStr, shaped(r"[!-~]+", "one word, without spaces or curly quotes")]
EventName = Annotated[str, one_of(*get_args(EventType))]
