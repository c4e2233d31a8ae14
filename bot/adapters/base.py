"""What a platform's folder provides: `create(context) -> Adapter` in its `__init__.py`."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bot.chat import Chat, Figure
from bot.config import Config
from bot.content.markup import with_names
from bot.conversation import excerpts
from bot.conversation.command import Command
from scheduler.clock import Clock
from scheduler.content import Post
from scheduler.platform import NameOf, Platform
from scheduler.service import Service
from scheduler.text import Text
from storage.database import Database

if TYPE_CHECKING:
    from fastapi import APIRouter


class SetupError(Exception):
    """Only the operator can mend this. One line that says how, and holds no secret."""


@dataclass(frozen=True, slots=True)
class Context:
    config: Config
    clock: Clock
    database: Database
    service: Service
    chat: Chat


class Adapter(Platform):
    """Creating one does no I/O. It can send whether or not it is listening."""

    async def open(self) -> None:
        """Get ready to send, without waiting for the network."""

    async def close(self) -> None:
        """Called last, when sends in flight have finished."""

    async def with_names(self, post: Post, name_of: NameOf) -> Post:
        return await with_names(post, self.name, name_of)

    @abstractmethod
    async def listen(self) -> None:
        """Answer commands until cancelled, riding out network failures. One worker runs this.

        `SetupError` stops this platform and no other.
        """

    @abstractmethod
    async def check(self) -> str:
        """Try the credentials. Returns who the bot is there, or raises `SetupError`."""

    def routes(self) -> "APIRouter | None":
        """Webhooks for the HTTP server."""
        return None

    def first_words(self, text: Text, most: int) -> str:
        return str(excerpts.first_words(text, most))

    def commands(self) -> list[Command]:
        """Commands that exist only with this platform."""
        return []

    async def figures(self) -> list[Figure]:
        return []

    async def housekeep(self) -> None:
        """Called every minute, in the worker that listens."""
