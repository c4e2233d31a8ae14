"""Every key of the configuration. `config.example.toml` explains each one."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar
from urllib.parse import parse_qs, unquote

from pydantic import BeforeValidator, Field, SecretStr, create_model

from bot.config import values as kinds
from bot.config.platforms import Id, profiles
from bot.config.values import UNSET, Duration, Section, Timeout, Token, one_of, shaped
from scheduler.limits import Limits
from scheduler.policy import DeliveryPolicy, FeedPolicy, Policy

S = TypeVar("S", bound=Section)


class HttpConfig(Section):
    host: Annotated[
        str, shaped(r"[-\w.]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.%]*", 'a bare host such as "0.0.0.0"')
    ] = Field(default="127.0.0.1", min_length=1)
    port: kinds.Whole = Field(default=8080, ge=0, le=65535)
    admin_token: Token = UNSET


class WebhookConfig(Section):
    url: kinds.SecretUrl
    secret: kinds.SigningSecret
    events: tuple[kinds.EventName, ...] = ()
    rooms: tuple[Id, ...] = ()

    @property
    def key(self) -> bytes:
        return kinds.signing_key(self.secret)


class DeliveryConfig(Section):
    late_limit: kinds.LateLimit = DeliveryPolicy().late_limit
    uncertain: Annotated[Literal["resend", "ask"], one_of("resend", "ask")] = (
        DeliveryPolicy().uncertain
    )
    lease: Timeout = DeliveryPolicy().lease


class FeedsConfig(Section):
    interval: Annotated[
        Duration, kinds.between(timedelta(minutes=1), timedelta(days=1), "from a minute to a day")
    ] = FeedPolicy().interval
    allow_private: bool = FeedPolicy().allow_private


class LogConfig(Section):
    level: Annotated[str, one_of("debug", "info", "warning", "error")] = "info"
    format: Annotated[str, one_of("plain", "json")] = "plain"


_Count = Annotated[kinds.Whole, Field(ge=1, le=1_000_000_000)]
_LIMITS: dict[str, Any] = {
    each.name: (Duration if each.type is timedelta else _Count, each.default)
    for each in fields(Limits)
}
LimitsConfig = create_model("LimitsConfig", __base__=Section, **_LIMITS)


def _limits(value: object) -> Limits:
    if isinstance(value, Limits):
        return value
    return Limits(**dict(LimitsConfig.model_validate(value)))


_SECTIONS = {name: each.section for name, each in profiles().items() if each.section}
if TYPE_CHECKING:
    _PlatformSections = Section
else:
    _PlatformSections = create_model(
        "PlatformSections",
        __base__=Section,
        **{name: (section, section()) for name, section in _SECTIONS.items()},
    )


class Config(_PlatformSections):
    """Besides these keys, each platform has a section under its own name."""

    timezone: kinds.Zone = "UTC"
    language: kinds.Language = "en"
    database: kinds.Location = Field(default="postdate.db", repr=False)
    admins: tuple[Id, ...] = ()
    allowed_rooms: tuple[Id, ...] = ()
    keep_history: Duration = Policy().keep_history

    http: HttpConfig | None = None
    webhooks: tuple[WebhookConfig, ...] = ()
    delivery: DeliveryConfig = DeliveryConfig()
    feeds: FeedsConfig = FeedsConfig()
    limits: Annotated[Limits, BeforeValidator(_limits)] = Limits()
    log: LogConfig = LogConfig()

    def section(self, kind: type[S]) -> S:
        """A platform's section, found by its class."""
        return next(each for _name, each in self if isinstance(each, kind))

    @property
    def platforms(self) -> list[str]:
        """The platforms that have credentials."""
        return [name for name in _SECTIONS if getattr(self, name).enabled]

    @property
    def policy(self) -> Policy:
        return Policy(
            zone=self.timezone,
            language=self.language,
            admins=self.admins,
            allowed_rooms=frozenset(self.allowed_rooms),
            keep_history=self.keep_history,
            delivery=DeliveryPolicy(**dict(self.delivery)),
            limits=self.limits,
            feeds=FeedPolicy(**dict(self.feeds)),
        )

    @property
    def secrets(self) -> set[str]:
        """Everything that must never be shown."""
        return set(_secrets(self.model_dump())) - {""}


def passwords_in(address: str) -> Iterator[str]:
    """Without `urlsplit`, which cuts short a password that holds an unescaped "#" or "/"."""
    rest = address.partition("://")[2]
    password = rest.rpartition("@")[0].partition(":")[2]
    yield from (password, unquote(password))
    for name, values in parse_qs(rest.rpartition("?")[2]).items():
        if name.endswith("password"):
            yield from values


def _secrets(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield from (value.get_secret_value(), value.get_secret_value().removeprefix("whsec_"))
        yield from passwords_in(value.get_secret_value())
    elif isinstance(value, str):
        yield from passwords_in(value)
    elif isinstance(value, Mapping | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _secrets(each)
