"""What a command is, and what it is given."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Protocol

from bot.chat import CommandInfo, Figure, Request, Response
from scheduler.errors import Invalid
from scheduler.i18n import ENGLISH, Reader
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Place, Service
from scheduler.text import Text
from scheduler.when import Context


def is_private(request: Request) -> bool:
    """Whether the caller is alone with the bot, as in a DM or a terminal.

    Where there are forms, a reply may be for the caller's eyes although the room is shared.
    """
    is_unheard = request.caller.audience is None and not request.abilities.forms
    return request.room.kind == "dm" or is_unheard


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    request: Request
    service: Service
    args: Text  # all that follows the command's name, trimmed
    place: Place  # the room it acts on: where it was typed, or the one picked with /use
    thread: str = ""
    origin: str = ""  # the room that the reply is taken to be about, should `place` be changed
    answering: bool = False  # `args` ends with the answer to a question
    state: Any = None  # what that question kept for it
    reader: Reader = ENGLISH  # who reads the reply

    @property
    def caller(self) -> Caller:
        return self.request.caller

    @property
    def address(self) -> Address:
        return Address(self.place.room.id, self.thread)

    @property
    def pressed(self) -> bool:
        return self.request.how == "pressed"

    @property
    def zone(self) -> str:
        """The zone in which to show times that have none of their own."""
        place = self.place
        is_rooms = place.room.kind != "dm" and place.settings.zone_is_set
        return place.settings.zone if is_rooms else place.zone

    def context(self, zone: str | None = None) -> Context:
        return self.place.context(self.caller.at, zone)

    def require_privacy(self, example: str) -> None:
        """For what concerns other rooms, and so is not for this one's members to read."""
        if self.caller.audience is not None:
            cause = "That is not for the whole room. Ask me in a private chat."
            raise Invalid(cause, example=example)


@dataclass(frozen=True, slots=True)
class Command:
    """`run` may raise a `Refusal`, which becomes the reply."""

    info: CommandInfo
    run: Callable[[Call], Awaitable[Response | None]]
    platforms: tuple[str, ...] = ()  # where it can be typed; empty: everywhere
    examples: tuple[str, ...] = ()  # for /help. The first also follows a refusal that has none
    details: str = ""  # for /help NAME
    follows_use: bool = True  # false: it acts where it was typed, whatever /use picked


class Extension(Protocol):
    """What an adapter adds to the commands."""

    def commands(self) -> list[Command]: ...

    async def figures(self) -> list[Figure]: ...
