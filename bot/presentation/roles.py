"""The roles that were granted in a room."""

from collections.abc import Sequence

from bot.presentation.labels import ROLES
from scheduler.i18n import Wording, _, bold, joined, lines, ngettext
from scheduler.roles import Person, Role
from scheduler.rooms import Room
from scheduler.service import Place

Grant = tuple[str, Person, Role]  # The room in which it was granted, its holder, and the role.

_LISTED = 40


def list_grants(place: Place, grants: Sequence[Grant]) -> Wording:
    parents = {room.id: room for room in place.parents}
    rows = []
    for room, person, role in sorted(grants, key=lambda grant: (-grant[2], grant[1].name)):
        held = ROLES[role]
        if room in parents:
            # Translators: a role that was granted in the server to which this room belongs.
            held = _("{role}, from {room}", role=held, room=parents[room].name)
        rows.append(joined(" · ", [person.name or person.id, held]))
    more = len(rows) - _LISTED
    return lines(
        bold(_("Roles in {room}", room=place.room.name)),
        *rows[:_LISTED],
        ngettext("and {count} more", "and {count} more", more) if more > 0 else None,
        None if rows else _("Nobody has been given a role."),
    )


def describe_grant(person: Person, role: Role | None, room: Room) -> Wording:
    """What a person has become. With no role, theirs was revoked."""
    names = {"person": person.name or person.id, "room": room.name}
    match role:
        case Role.MEMBER:
            return _("{person} is only a member in {room}, whatever was granted above it.", **names)
        case Role.AUTHOR:
            return _("{person} is now an author in {room}, and can schedule posts.", **names)
        case Role.MODERATOR:
            return _(
                "{person} is now a moderator in {room}, and can manage every schedule.", **names
            )
        case _:
            return _("{person} no longer has a granted role in {room}.", **names)
