"""The registry of platforms: what must be known of each before its adapter is loaded.

A platform describes itself with `PROFILE` in `bot/adapters/<name>/config.py`. That module is
always imported, so neither it nor its package may import the platform's library.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Annotated

from pydantic import AfterValidator

from bot.config.values import Section
from scheduler.rooms import RoomKind

NAMES = ("telegram", "discord", "whatsapp", "terminal")


class PlatformSection(Section):
    """Its first key is the platform's token."""

    @property
    def enabled(self) -> bool:
        return bool(getattr(self, next(iter(type(self).model_fields))))


@dataclass(frozen=True, slots=True, kw_only=True)
class Profile:
    # Its hooks are names for `pkgutil.resolve_name`, so that each is imported only when needed.
    dialect: str = ""  # a `Dialect`, if its messages carry their formatting as inline marks
    api_routes: str = ""  # a module that adds to the admin API; see `bot.adapters.api`
    section: type[PlatformSection] | None = None
    id_pattern: str  # matches the native id of any user or room
    example_user: str = ""  # native ids for help texts
    example_room: str = ""
    normalize_id: Callable[[str], str] = str  # corrects an id as a person would type it
    # What a room is, judging by its native id alone. None if it must be created in chat.
    guess_room_kind: Callable[[str], RoomKind | None]
    room_mention: str = ""  # matches how its users write a room, with the native id as a group
    # The keys that `postdate init` asks for, the token first, each with where to find it.
    credentials: Mapping[str, str] = field(default_factory=dict)
    token_pattern: str = ""  # tells its tokens from those of other platforms
    needs_http: bool = False  # its messages arrive through our HTTP server


@cache
def profiles() -> Mapping[str, Profile]:
    return {name: import_module(f"bot.adapters.{name}.config").PROFILE for name in NAMES}


def example_ids(*, of_rooms: bool = False) -> str:
    """A user's id on each platform, or else a room's, as an English list."""
    *others, last = (
        f"{name}:{native}"
        for name, each in profiles().items()
        if (native := each.example_room if of_rooms else each.example_user)
    )
    return f"{', '.join(others)} or {last}"


def read_id(value: str) -> str:
    platform, _, native = (part.strip() for part in value.partition(":"))
    platform = platform.lower()
    if profile := profiles().get(platform):
        native = profile.normalize_id(native)
        if re.fullmatch(profile.id_pattern, native):
            return f"{platform}:{native}"
    raise ValueError(f"must be a platform and the id there, such as {example_ids()}.")


Id = Annotated[str, AfterValidator(read_id)]
