"""What a command is, and what it is given."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Protocol

from bot.chat import CommandInfo, Figure, Reply, Request
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Place, Service
from scheduler.text import Text


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    request: Request
    service: Service
    args: Text  # all that follows the command's name, trimmed
    place: Place  # the room it acts on: where it was typed, or the one picked with /use
    thread: str = ""

    @property
    def caller(self) -> Caller:
        return self.request.caller

    @property
    def address(self) -> Address:
        return Address(self.place.room.id, self.thread)


@dataclass(frozen=True, slots=True)
class Command:
    """`run` may raise a `Refusal`, which becomes the reply."""

    info: CommandInfo
    run: Callable[[Call], Awaitable[Reply]]
    platforms: tuple[str, ...] = ()  # where it can be typed; empty: everywhere


class Extension(Protocol):
    """What an adapter adds to the commands."""

    def commands(self) -> list[Command]: ...

    async def figures(self) -> list[Figure]: ...
