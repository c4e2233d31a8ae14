"""The [whatsapp] section of the configuration, and the shape of WhatsApp's ids."""

import re
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import SecretStr, model_validator

from bot.adapters.whatsapp.ids import read_number
from bot.config.platforms import PlatformSection, Profile
from bot.config.values import UNSET, Duration, HttpUrl, Timeout, Token, between, one_of, shaped

_GraphId = Annotated[str, shaped(r"[0-9]+", "the id in digits that Meta shows, not a phone number")]


class WhatsAppConfig(PlatformSection):
    access_token: Token = UNSET
    phone_number_id: _GraphId = ""
    account_id: _GraphId = ""
    app_secret: Token = UNSET
    verify_token: SecretStr = UNSET
    api_url: HttpUrl = "https://graph.facebook.com"
    api_version: Annotated[str, shaped(r"v[0-9]+\.[0-9]+", 'a version such as "v26.0"')] = "v26.0"
    timeout: Timeout = timedelta(seconds=30)
    reopen_template: Annotated[
        str, shaped(r"[a-z0-9_]+", "a template's name: small letters, digits and underscores")
    ] = "window_reopen"
    default_template: Annotated[
        str,
        shaped(
            r"[a-z0-9_]{1,512}( +[a-z]{2,3}(_[A-Z]{2,3})?)?( *\| *[^|\s][^|\n\t]*)*",
            'a template\'s name and any values, such as "club_news | {name} | {text}"',
        ),
    ] = ""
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


def _normalize_id(native: str) -> str:
    """A phone number may be written with spaces and punctuation, and without its plus."""
    if re.fullmatch(r"\+?[1-9][-0-9 ().]+", native):
        # Only where it was written for people can it hold a prefix, as in +44 (0)20 7946 0000.
        number = None if native[1:].isdigit() else read_number("+" + native.lstrip("+"))
        return number.partition(":")[2] if number else "+" + re.sub(r"\D", "", native)
    return native


PROFILE = Profile(
    dialect="bot.adapters.whatsapp.markup:DIALECT",
    api_routes="bot.adapters.whatsapp.api_routes",
    section=WhatsAppConfig,
    id_pattern=r"\+[0-9]{5,20}|[A-Z]{2}\.\S+|(group|list):\S+|business",
    credentials={
        "access_token": "a system user's access token, from Meta's business settings",
        "phone_number_id": "the id that Meta shows beside the number",
        "app_secret": "in the app's basic settings",
        "verify_token": "any word, which you also enter when you register the webhook",
    },
    token_pattern=r"EAA\w+",
    example_user="+15550100123",
    example_room="+15550100123",
    normalize_id=_normalize_id,
    guess_room_kind=lambda native: "dm" if native.startswith("+") else None,
    needs_http=True,
)
