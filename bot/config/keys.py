"""Every key of the configuration. `config.example.toml` explains each one."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import timedelta
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qs, unquote

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    create_model,
    model_validator,
)

from bot.config import values as kinds
from bot.config.values import Duration, HttpUrl, Id, Timeout, Token, between, one_of, shaped
from scheduler.limits import Limits
from scheduler.policy import DeliveryPolicy, Policy

_UNSET = SecretStr("")
_GraphId = Annotated[str, shaped(r"[0-9]+", "the id in digits that Meta shows, not a phone number")]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        hide_input_in_errors=True,
    )


class TelegramConfig(Section):
    token: Token = _UNSET
    api_url: HttpUrl = "https://api.telegram.org"
    timeout: Timeout = timedelta(seconds=30)


class DiscordConfig(Section):
    token: Token = _UNSET
    api_url: HttpUrl = "https://discord.com/api/v10"
    gateway_url: kinds.SocketUrl = "wss://gateway.discord.gg"
    timeout: Timeout = timedelta(seconds=30)


class WhatsAppConfig(Section):
    access_token: Token = _UNSET
    phone_number_id: _GraphId = ""
    account_id: _GraphId = ""
    app_secret: Token = _UNSET
    verify_token: SecretStr = _UNSET
    api_url: HttpUrl = "https://graph.facebook.com"
    api_version: Annotated[str, shaped(r"v[0-9]+\.[0-9]+", 'a version such as "v26.0"')] = "v26.0"
    timeout: Timeout = timedelta(seconds=30)
    reopen_template: Annotated[
        str, shaped(r"[a-z0-9_]+", "a template's name: small letters, digits and underscores")
    ] = "window_reopen"
    template_language: Annotated[
        str, shaped(r"[a-z]{2,3}(_[A-Z]{2,3})?", 'a code such as "de" or "en_US"')
    ] = "en_US"
    window_margin: Annotated[
        Duration, between(timedelta(), timedelta(hours=12), "at most 12 hours")
    ] = timedelta(minutes=5)
    hold_limit: Duration = timedelta(days=3)
    status_wait: Duration = timedelta(minutes=5)
    nudge: Annotated[Literal["due", "active", "off"], one_of("due", "active", "off")] = "due"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = ("access_token", "phone_number_id", "app_secret", "verify_token")
        missing = [f"whatsapp.{key}" for key in needed if not getattr(self, key)]
        if self.access_token and missing:
            raise ValueError(f"has an access token, so it also needs {' and '.join(missing)}.")
        return self


class HttpConfig(Section):
    host: Annotated[
        str, shaped(r"[-\w.]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.%]*", 'a bare host such as "0.0.0.0"')
    ] = Field(default="127.0.0.1", min_length=1)
    port: kinds.Whole = Field(default=8080, ge=0, le=65535)
    admin_token: Token = _UNSET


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


class Config(Section):
    timezone: kinds.Zone = "UTC"
    language: kinds.Language = "en"
    database: kinds.Location = Field(default="postdate.db", repr=False)
    admins: tuple[Id, ...] = ()
    allowed_rooms: tuple[Id, ...] = ()
    keep_history: Duration = Policy().keep_history

    telegram: TelegramConfig = TelegramConfig()
    discord: DiscordConfig = DiscordConfig()
    whatsapp: WhatsAppConfig = WhatsAppConfig()
    http: HttpConfig | None = None
    webhooks: tuple[WebhookConfig, ...] = ()
    delivery: DeliveryConfig = DeliveryConfig()
    limits: Annotated[Limits, BeforeValidator(_limits)] = Limits()
    log: LogConfig = LogConfig()

    @property
    def platforms(self) -> list[str]:
        tokens = {
            "telegram": self.telegram.token,
            "discord": self.discord.token,
            "whatsapp": self.whatsapp.access_token,
        }
        return [name for name, token in tokens.items() if token]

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
    elif isinstance(value, str):
        yield from passwords_in(value)
    elif isinstance(value, Mapping | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _secrets(each)
