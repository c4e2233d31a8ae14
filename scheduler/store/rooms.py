"""The queries on rooms and people, and the notes that conversations keep."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, Protocol

from scheduler.roles import Person, Role
from scheduler.rooms import Overrides, Preferences, Room


class Rooms(Protocol):
    async def get(self, ids: Collection[str]) -> dict[str, Room]: ...

    async def save(self, room: Room, seen_at: datetime | None = None) -> None: ...

    async def seen_since(self, ids: Collection[str], since: datetime) -> set[Room]:
        """Those of these rooms that were saved as seen at or after `since`."""

    async def lineage(self, room: str) -> list[tuple[Room, Overrides]]:
        """The room, then its parents. Empty for an unknown room."""

    async def all(self, parent: str | None = None) -> list[Room]:
        """Every room, or every room below `parent`."""

    async def set_overrides(self, room: str, overrides: Overrides) -> None: ...

    async def move(self, old: str, new: str) -> None:
        """Give everything that belongs to an id, as a room or as a user, to another id."""

    async def lists(self, ids: Collection[str]) -> set[str]:
        """Those of these rooms that are lists."""

    async def links(self, sources: Collection[str]) -> dict[str, list[str]]: ...

    async def set_link(self, source: str, target: str, linked: bool) -> None: ...

    async def grants(self, rooms: Collection[str]) -> list[tuple[str, Person, Role]]: ...

    async def set_grant(self, room: str, subject: Person, role: Role | None) -> None: ...


class People(Protocol):
    async def get(self, user: str) -> tuple[Person, str | None] | None:
        """The person and their own zone."""

    async def preferences(self, user: str) -> Preferences: ...

    async def save(self, person: Person, app_language: str | None = None) -> None:
        """None keeps the language that is stored."""

    async def set_zone(self, user: str, zone: str | None) -> None: ...

    async def see(self, user: str, room: str, now: datetime | None = None) -> None: ...

    async def was_seen(
        self, person: Person, room: str, since: datetime, app_language: str | None = None
    ) -> bool:
        """Whether they were seen there at or after `since`, with this name and language."""

    async def rooms(self, user: str) -> set[str]:
        """Where they were seen or were granted a role."""

    async def seen_in(self, rooms: Collection[str]) -> list[Person]: ...


class Notes(Protocol):
    """Small JSON values by key, such as a conversation's state."""

    async def get(self, key: str, now: datetime) -> Any: ...

    async def put(self, key: str, value: Any, expires_at: datetime | None = None) -> None: ...

    async def delete(self, key: str) -> None: ...
