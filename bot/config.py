"""The configuration: `config.toml`, overridden by `POSTDATE_SECTION__KEY` variables."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from scheduler.errors import Refusal
from scheduler.limits import Limits
from scheduler.policy import DeliveryPolicy, Policy
from scheduler.when import read_duration
from scheduler.zones import find_zone


def _duration(value: object) -> object:
    try:
        return read_duration(value) if isinstance(value, str) and value != "always" else value
    except Refusal as refusal:
        raise ValueError(refusal.message) from None


def _zone(value: str) -> str:
    try:
        return find_zone(value)
    except Refusal as refusal:
        raise ValueError(refusal.message) from None


Duration = Annotated[timedelta, BeforeValidator(_duration)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class TelegramConfig(Section):
    token: SecretStr = SecretStr("")
    api_url: str = "https://api.telegram.org"
    timeout: Duration = timedelta(seconds=30)


class DiscordConfig(Section):
    token: SecretStr = SecretStr("")
    api_url: str = "https://discord.com/api/v10"
    gateway_url: str = "wss://gateway.discord.gg"
    timeout: Duration = timedelta(seconds=30)


class WhatsAppConfig(Section):
    access_token: SecretStr = SecretStr("")
    phone_number_id: str = ""
    account_id: str = ""
    app_secret: SecretStr = SecretStr("")
    verify_token: SecretStr = SecretStr("")
    api_url: str = "https://graph.facebook.com"
    api_version: str = "v26.0"
    timeout: Duration = timedelta(seconds=30)
    reopen_template: str = "window_reopen"
    template_language: str = "en_US"
    window_margin: Duration = timedelta(minutes=5)
    hold_limit: Duration = timedelta(days=3)
    nudge: Literal["due", "active", "off"] = "due"


class HttpConfig(Section):
    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    admin_token: SecretStr = SecretStr("")


class WebhookConfig(Section):
    url: SecretStr
    secret: SecretStr
    events: tuple[str, ...] = ()
    rooms: tuple[str, ...] = ()


class DeliveryConfig(Section):
    late_limit: Annotated[timedelta | Literal["always"], BeforeValidator(_duration)] = (
        DeliveryPolicy().late_limit
    )
    uncertain: Literal["resend", "ask"] = DeliveryPolicy().uncertain
    lease: Duration = DeliveryPolicy().lease


class LogConfig(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["plain", "json"] = "plain"


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="POSTDATE_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    language: str = "en"
    database: str = Field("postdate.db", repr=False)
    admins: tuple[str, ...] = ()
    allowed_rooms: tuple[str, ...] = ()
    keep_history: Duration = Policy().keep_history

    telegram: TelegramConfig = TelegramConfig()
    discord: DiscordConfig = DiscordConfig()
    whatsapp: WhatsAppConfig = WhatsAppConfig()
    http: HttpConfig | None = None
    webhooks: tuple[WebhookConfig, ...] = ()
    delivery: DeliveryConfig = DeliveryConfig()
    limits: Limits = Limits()
    log: LogConfig = LogConfig()

    @property
    def platforms(self) -> list[str]:
        tokens = {
            "telegram": self.telegram.token,
            "discord": self.discord.token,
            "whatsapp": self.whatsapp.access_token,
        }
        return [name for name, token in tokens.items() if token.get_secret_value()]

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
