"""Who is asking, and what they are to a room."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum


class Role(IntEnum):
    NONE = 0
    MEMBER = 1
    AUTHOR = 2
    MODERATOR = 3
    ADMIN = 4

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, slots=True)
class Person:
    id: str
    name: str = ""


@dataclass(frozen=True, slots=True)
class Standing:
    """What a platform says a user is in a room, before any role granted in Postdate."""

    role: Role
    groups: tuple[str, ...] = ()  # ids that a role may be granted to, such as Discord roles


@dataclass(frozen=True, slots=True)
class Permit:
    """A fixed role that replaces all other rights: an API token's, or the command line's."""

    role: Role
    rooms: frozenset[str] | None = None  # None: every room


@dataclass(frozen=True, slots=True)
class Caller:
    """One request's sender. Made anew for every command, button press and form."""

    id: str
    name: str
    at: datetime  # when they sent it: the "now" of their time phrases
    # Unique to this request and the same when it is redelivered, so that it acts only once.
    request: str | None = None
    # Standings that the request itself proves, by room id. The platform is asked for others.
    standings: Mapping[str, Standing] = field(default_factory=dict)
    # The room whose members will read the answer. They learn nothing private or of other rooms.
    audience: str | None = None
    permit: Permit | None = None


def granted_role(
    grants: Iterable[tuple[str, Person, Role]], lineage: Sequence[str], subjects: Iterable[str]
) -> Role:
    """The highest role granted to any of the subjects in a room, whose id leads `lineage`.

    For each subject the nearest room's grant counts, so a channel overrides its server.
    """
    farthest_first = sorted(grants, key=lambda grant: -lineage.index(grant[0]))
    granted = {subject.id: role for _room, subject, role in farthest_first}
    return max(granted.get(each, Role.NONE) for each in subjects)
