"""What a command is, and what it is given."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Protocol

from bot.chat import CommandInfo, Figure, Request, Response
from scheduler.errors import Invalid
from scheduler.i18n import ENGLISH, Reader, _
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Place, Service
from scheduler.text import Text
from scheduler.when import Context


def is_private(request: Request) -> bool:
    """Whether the caller is alone with the bot, as in a DM or a terminal.

    Where there are forms, a reply may be for the caller's eyes although the room is shared.
    """
    has_no_audience = request.caller.audience is None and not request.abilities.forms
    return request.room.kind == "dm" or has_no_audience


def source_of(request: Request) -> str | None:
    """What tells this request from all others, so that it makes its schedule only once."""
    if request.message_id:
        return f"{request.room.id} {request.message_id}"
    return request.caller.request and f"{request.room.id} request {request.caller.request}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    request: Request
    service: Service
    args: Text  # all that follows the command's name, trimmed
    place: Place  # the room it acts on: where it was typed, or the one picked with /use
    thread: str = ""
    origin: str = ""  # the room that the caller has in mind, even if `place` is replaced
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
        room_has_zone = place.room.kind != "dm" and place.settings.zone_is_set
        return place.settings.zone if room_has_zone else place.zone

    def context(self, zone: str | None = None) -> Context:
        return self.place.context(self.caller.at, zone)

    def require_privacy(self, example: str) -> None:
        """Refuse in a shared room, whose members must not read about other rooms."""
        if self.caller.audience is not None:
            cause = _("That is not for the whole room. Ask me in a private chat.")
            raise Invalid(cause, example=example)


@dataclass(frozen=True, slots=True)
class Command:
    """`run` may raise a `Refusal`, which becomes the reply."""

    info: CommandInfo
    run: Callable[[Call], Awaitable[Response | None]]
    platforms: tuple[str, ...] = ()  # where it can be typed; empty: everywhere
    # Hints for /help. The first is also shown after a refusal that has no example of its own.
    examples: tuple[str, ...] = ()
    details: str = ""  # for /help NAME
    follows_use: bool = True  # false: it acts where it was typed, whatever /use picked


class Extension(Protocol):
    """What an adapter adds to the commands."""

    def commands(self) -> list[Command]: ...

    async def figures(self) -> list[Figure]: ...
