"""Which room each entry of a file goes to."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from bot.config.platforms import profiles
from bot.transfer.entries import Document
from scheduler.background import in_turns
from scheduler.errors import Forbidden, Invalid, NotFound, Refusal
from scheduler.i18n import _, formats, ngettext, quoted
from scheduler.roles import Caller, Role
from scheduler.rooms import Address, Room
from scheduler.service import Place, Service

MAX_ROOMS = 200  # Each may cost a request to its platform. The command line makes none.
_MAX_PARENTS = 5

RoomMaker = Callable[[str], Room]  # refuses an id that is not well formed
_NAMES_SHOWN = 5


class Destinations:
    """Looks each room up once. With `make_room`, one need not have been seen by the bot yet."""

    def __init__(self, service: Service, caller: Caller, make_room: RoomMaker | None = None):
        self._service = service
        self._caller = caller
        self._make_room = make_room
        self._found: dict[str, Place | Refusal] = {}
        self._managed: list[Room] | None = None
        self.described: Mapping[str, Room] = {}  # by the file
        self.unseen: dict[str, Place] = {}  # the rooms that are not stored, by id

    async def find(self, name: str) -> tuple[Place, Address]:
        """`name` is an address, or a room's title."""
        address = Address.parse(name) if ":" in name else Address(name)
        if address.room not in self._found:
            if len(self._found) >= MAX_ROOMS and self._make_room is None:
                raise Invalid(_("A file may name at most {limit} rooms.", limit=MAX_ROOMS))
            try:
                self._found[address.room] = await self._enter(address.room)
            except Refusal as refusal:
                self._found[address.room] = refusal
        found = self._found[address.room]
        if isinstance(found, Refusal):
            raise found.with_traceback(None)
        return found, Address(found.room.id, address.thread)

    async def unseen_rooms(self) -> list[Room]:
        """The rooms that were found but are not stored, and their parents that are not."""
        lineages = ((place.room, *place.parents) for place in self.unseen.values())
        rooms = {room.id: room for lineage in lineages for room in lineage}
        known = await self._service.rooms.known(list(rooms))
        return [room for room in rooms.values() if room.id not in known]

    async def could_be_rooms(self, names: Collection[str]) -> bool:
        """Whether any looks like an id, or is the title of one of the caller's rooms."""
        if any(":" in name or name[0] == "#" or name.lstrip("+-").isdigit() for name in names):
            return True
        wanted = {name.casefold() for name in names}
        rooms = await self._managed_rooms()
        return any(room.name.removeprefix("#").casefold() in wanted for room in rooms)

    async def _managed_rooms(self) -> list[Room]:
        if self._managed is None:
            caller = replace(self._caller, audience=None)
            rooms = await self._service.rooms.managed(caller, Role.AUTHOR)
            self._managed = [room for room, _count in rooms]
        return self._managed

    async def _enter(self, name: str) -> Place:
        if self._caller.audience is None:
            place = await self._enter_any(name)
        else:
            place = await self._service.access.enter(self._caller, self._caller.audience)
            if not _is_called(place.room, name):
                cause = _(
                    "{room} is not this room. For other rooms, send me the file by DM.",
                    room=quoted(name, 60),
                )
                raise Forbidden(cause)
        require_importing(place)
        return place

    async def _enter_any(self, name: str) -> Place:
        access, caller = self._service.access, self._caller
        if ":" in name and name.isprintable() and (place := await access.place(caller, name)):
            return place
        titled = [room.id for room in await self._managed_rooms() if _is_called(room, name)]
        if len(titled) > 1:
            ids = formats.listed(titled[:5], "or")
            raise NotFound(_("{room} could be {ids}. Give the id.", room=quoted(name), ids=ids))
        if titled:
            return await access.enter(caller, titled[0])
        if self._make_room is None:
            cause = _("I know no room {room} that you can schedule in.", room=quoted(name, 60))
            raise NotFound(cause, field="room")
        room = self._make_room(name)
        with suppress(NotFound):  # The id may have been a variant spelling of a known one.
            return await access.enter(caller, room.id)
        lineage = [self.described.get(room.id, room)]
        while (parent := self.described.get(lineage[-1].parent or "")) and parent not in lineage:
            if len(lineage) > _MAX_PARENTS:
                break
            lineage.append(parent)
        place = self.unseen[room.id] = await access.foresee(caller, lineage)
        return place


def require_importing(place: Place) -> None:
    refusal = _("Only moderators, and authors they name with /roles, can import here.")
    place.require(Role.AUTHOR, refusal=refusal)


def _is_called(room: Room, name: str) -> bool:
    return name.removeprefix("#").casefold() in (room.id, room.name.removeprefix("#").casefold())


def spell_out(cell: str) -> str:
    """A room's id, if the cell is the way in which one platform refers to its rooms."""
    for name, profile in profiles().items():
        if profile.room_mention and (found := re.fullmatch(profile.room_mention, cell)):
            return f"{name}:{found[1]}"
    return cell


async def drop_networks(document: Document, destinations: Destinations) -> None:
    """A marketing plan's channels are "Instagram" or "Newsletter", so its rows name no room.

    If any cell does name a room, the others are likelier to be mistakes, and stay to be refused.
    """
    names = dict.fromkeys(entry.record.room for entry in document.entries if entry.record.room)
    if not (document.names_channels and names) or await destinations.could_be_rooms(names):
        return
    document.entries = [
        replace(entry, record=replace(entry.record, room=""))
        async for entry in in_turns(document.entries)
    ]
    note = ngettext(
        "{names} is not a room, so its rows go to the room that you import into.",
        "{names} are not rooms, so their rows go to the room that you import into.",
        len(names),
        names=formats.listed(quoted(each) for each in list(names)[:_NAMES_SHOWN]),
    )
    document.notes.append(note)
