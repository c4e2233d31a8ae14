"""Places to post, and their settings.

Ids are "platform:native id". A user's own chat with the bot is the room whose id is the user's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import time
from typing import Any, Literal, NamedTuple

RoomKind = Literal[
    "dm",
    "group",
    "channel",
    "forum",
    "thread",
    "webhook",
    "list",  # takes no post itself: each room linked from it gets one
    "server",  # takes no post: holds the settings and roles that its rooms inherit
]


def platform_of(identifier: str) -> str:
    return identifier.partition(":")[0]


class Address(NamedTuple):
    """A room, or a topic in it. Topics share their room's settings, rights, order and pace."""

    room: str
    thread: str = ""

    @classmethod
    def parse(cls, text: str) -> "Address":
        room, _, thread = text.strip().partition("/")
        return cls(room, thread)

    def __str__(self) -> str:
        return f"{self.room}/{self.thread}" if self.thread else self.room


@dataclass(frozen=True, slots=True)
class Room:
    id: str
    kind: RoomKind = "group"
    title: str = ""
    parent: str | None = None  # the room that settings and roles are inherited from

    @property
    def platform(self) -> str:
        return platform_of(self.id)

    @property
    def native_id(self) -> str:
        return self.id.partition(":")[2]

    @property
    def name(self) -> str:
        return self.title or self.id


@dataclass(frozen=True, slots=True)
class QuietHours:
    """From `start` up to `end`, across midnight if need be. Equal times mean none."""

    start: time = time(22)
    end: time = time(7)

    def __contains__(self, moment: time) -> bool:
        if self.start <= self.end:
            return self.start <= moment < self.end
        return moment >= self.start or moment < self.end


@dataclass(frozen=True, slots=True)
class Overrides:
    """What one room has set for itself. None inherits."""

    zone: str | None = None
    language: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    members_may_list: bool | None = None
    tidy: bool | None = None
    quiet_hours: QuietHours | None = None
    clock: Literal[12, 24] | None = None


@dataclass(frozen=True, slots=True)
class Preferences:
    """What one person has set for themselves. None leaves it to the room."""

    zone: str | None = None
    language: str | None = None  # the one that they chose for their own chat, else their app's
    clock: Literal[12, 24] | None = None


@dataclass(frozen=True, slots=True)
class Settings:
    """What holds in a room."""

    zone: str
    language: str
    zone_is_set: bool = False  # false: `zone` is only the configuration's default
    date_order: Literal["dmy", "mdy"] | None = None
    members_may_list: bool = True
    tidy: bool = False  # remove commands and their replies after a while
    quiet_hours: QuietHours = field(default_factory=QuietHours)
    clock: Literal[12, 24] = 24  # Only English shows a 12-hour clock.

    @classmethod
    def resolve(cls, zone: str, language: str, nearest_first: Sequence[Overrides]) -> "Settings":
        chosen = {
            option.name: value
            for overrides in reversed(nearest_first)
            for option in fields(Overrides)
            if (value := getattr(overrides, option.name)) is not None
        }
        defaults: dict[str, Any] = {
            "zone": zone,
            "language": language,
            "zone_is_set": "zone" in chosen,
        }
        return cls(**(defaults | chosen))
