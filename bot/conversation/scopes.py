"""Whether a setting or a role is meant for one channel or for its whole server."""

import re
from dataclasses import dataclass

from bot.conversation.arguments import server_of
from bot.conversation.command import Call
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.service import Place
from scheduler.text import Text

_HERE = re.compile(r"(?:^|\s)here(?:\s|$)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Scope:
    place: Place
    args: Text  # The command's other arguments.
    keyword: str = ""  # "here", if a later command needs that word to act on `place` again.

    def command(self, name: str, *arguments: str) -> str:
        """A command for a button or a question that acts on the same place."""
        return " ".join(filter(None, (f"/{name}", self.keyword, *arguments)))


async def read_scope(call: Call) -> Scope:
    """In a server's channel, a moderator of the server means all of it, unless they say "here".

    A room that was picked with /use is meant by itself.
    """
    server = _server_around(call)
    keyword = "here" if server else ""
    if here := _HERE.search(call.args.plain):
        return Scope(call.place, call.args.splice(*here.span(), Text(" ")).strip(), keyword)
    if server:
        place = await call.service.access.place(call.caller, server.id)
        if place and place.role >= Role.MODERATOR:
            return Scope(place, call.args)
    return Scope(call.place, call.args, keyword)


def _server_around(call: Call) -> Room | None:
    room = call.place.room
    platform = call.service.platforms.get(room.platform)
    is_typed_there = room.id == call.request.room.id
    return server_of(call.place) if is_typed_there and platform and platform.server_wide else None
