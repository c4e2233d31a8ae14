"""The adapter: puts the parts together, and passes each call to the one that it concerns."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from bot.adapters.base import Adapter, Context
from bot.adapters.inbox import Inbox
from bot.adapters.whatsapp import messages, silent_members
from bot.adapters.whatsapp.choices import Choices
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.contact_commands import ContactCommands
from bot.adapters.whatsapp.directory import Directory
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.inbound import MessageHandler
from bot.adapters.whatsapp.list_commands import ListCommands
from bot.adapters.whatsapp.lists import Lists
from bot.adapters.whatsapp.media import Media
from bot.adapters.whatsapp.monitor import Monitor
from bot.adapters.whatsapp.nudges import Nudges
from bot.adapters.whatsapp.numbers import read_number, spellings
from bot.adapters.whatsapp.posting import Posting
from bot.adapters.whatsapp.replies import Replies
from bot.adapters.whatsapp.review import Reviewer
from bot.adapters.whatsapp.sender import Sender
from bot.adapters.whatsapp.setup_check import check_setup
from bot.adapters.whatsapp.statuses import StatusHandler
from bot.adapters.whatsapp.templates import TemplateCatalogue
from bot.adapters.whatsapp.tier import Tier
from bot.adapters.whatsapp.updates import Update
from bot.adapters.whatsapp.window import Window, WindowRules
from bot.chat import Figure
from bot.conversation.command import Command
from scheduler import codec
from scheduler.content import Post
from scheduler.delivery import Chore, Delivery
from scheduler.i18n import _
from scheduler.outcomes import Outcome, Skipped
from scheduler.platform import Absence, Job, Proposal, Rate, Review
from scheduler.roles import Caller, Standing
from scheduler.rooms import Address, Room
from storage.whatsapp import Chats, SendLog

if TYPE_CHECKING:
    from fastapi import APIRouter

# Meta tries to deliver a message for 30 days, and to report on it for 7 more.
KEEP_SENDS = timedelta(days=37)
HOUR = timedelta(hours=1)
# One message in six seconds, which a burst of up to 45 may borrow from.
_PAIR_RATE = (Rate(40, 240),)
UNSUPPORTED_CHORES: dict[Chore, str] = {
    "pin": _("A bot cannot pin a message on WhatsApp"),
    "unpin": _("A bot cannot unpin a message on WhatsApp"),
    "publish": _("A bot cannot publish a message on WhatsApp"),
    "delete": _("A bot cannot delete a message on WhatsApp"),
}


class WhatsApp(Adapter):
    name = "whatsapp"
    rate = 60  # Meta allows a number 80 a second, and counts inbound messages too.
    title = "WhatsApp"
    chores = ()
    server_wide = False

    def __init__(self, context: Context) -> None:
        config = context.config.section(WhatsAppConfig)
        limits, clock = context.config.limits, context.clock
        rules = WindowRules(config.window_margin)
        self._context = context
        self._inbox = Inbox.of(context, self.name, _find_reply_address)
        self._graph = graph = Graph(config)
        self._templates = templates = TemplateCatalogue(graph, clock, config)
        media = Media(graph, clock, max(limits.attachment_mb, limits.import_mb))
        sender = Sender(context, graph, media, templates)
        self._directory = directory = Directory(context, rules, graph)
        tier, replies = Tier(graph, clock, rules), Replies(context, rules, sender)
        self.lists = lists = Lists(context, directory, templates)
        self._choices = Choices(context, directory)
        self._inbound = MessageHandler(context, directory, self._choices, media, replies)
        self._statuses = StatusHandler(context, sender)
        self._posting = Posting(context, rules, sender, templates, tier)
        self._reviewer = Reviewer(context, rules, templates, tier, lists)
        self._nudges = Nudges(context, rules, sender, templates)
        self._monitor = Monitor(context, rules, tier)
        self._commands = [
            *ListCommands(context, directory, lists).build(),
            *ContactCommands(context, directory).build(),
        ]
        self._hourly_at = clock.now()

    async def open(self) -> None:
        await self._graph.open()

    async def close(self) -> None:
        await self._graph.close()

    async def check(self) -> str:
        config = self._context.config.section(WhatsAppConfig)
        return await check_setup(config, self._graph, self._templates)

    def routes(self) -> "APIRouter":
        from bot.adapters.whatsapp.webhook import routes  # FastAPI is slow to import.

        return routes(self._context, self._inbox)

    async def listen(self) -> None:
        await self._inbox.run(self._handle)

    async def drain(self) -> None:
        """Instead of `listen`: handle what the webhook has stored, and return."""
        await self._inbox.drain(self._handle)

    async def housekeep(self) -> None:
        await self._nudges.send_due()
        await self._monitor.raise_alerts()
        if (now := self._context.clock.now()) >= self._hourly_at:
            async with self._context.database.write() as tx:
                await SendLog(tx.connection).prune(now - KEEP_SENDS)
                await Chats(tx.connection).prune(now - KEEP_SENDS)
            await silent_members.tell_owners(self._context, self._directory)
            self._hourly_at = now + HOUR

    def room_rates(self, room: Room) -> Sequence[Rate]:
        return _PAIR_RATE

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        return messages.split(post, interactive=room.kind == "dm")

    async def send(self, job: Job) -> Outcome:
        return await self._posting.send(job)

    async def settle(self, job: Job) -> Outcome:
        return await self._posting.settle(job)

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        """Only a linked room's post has chores here, and its author was told when scheduling."""
        return Skipped(UNSUPPORTED_CHORES[chore])

    async def review(self, proposal: Proposal) -> Review:
        return await self._reviewer.review(proposal)

    async def standing(self, user: str, room: Room) -> Standing | None:
        return await self._directory.standing(user, room)

    async def absence(self, user: str, room: Room) -> Absence | None:
        return await self._directory.absence(user)

    async def find_room(self, room: str) -> Sequence[Room]:
        return await self._directory.find_room(room)

    async def introduce(self, caller: Caller, room: str) -> Sequence[Room]:
        return await self.lists.introduce(caller, room)

    def aliases(self, identifier: str) -> Sequence[str]:
        return [
            each for each in spellings(read_number(identifier) or identifier) if each != identifier
        ]

    async def hold_ends_at(self, delivery: Delivery) -> datetime | None:
        return await self._posting.hold_ends_at(delivery)

    async def rooms_of(self, user: str) -> Sequence[str]:
        return await self._directory.rooms_of(user)

    async def windows(self, caller: Caller, room: str | None) -> list[Window]:
        """A contact's or group's window, those of a list's members, or with None all of them."""
        return await self._directory.windows(caller, room)

    def commands(self) -> list[Command]:
        return self._commands

    async def figures(self) -> list[Figure]:
        return await self._monitor.figures()

    async def _handle(self, payload: Any) -> None:
        update = codec.from_data(Update, payload)
        if update.message:
            await self._inbound.handle(update.message)
        elif update.status:
            await self._statuses.handle(update.status)
        elif update.preference:
            await self._choices.apply(update.preference)
        elif update.new_number:
            await self._directory.renumber(update.new_number)


def _find_reply_address(payload: Any) -> Address | None:
    """Where to say that a stored update could not be handled. Talk in a group needs no answer."""
    message = codec.from_data(Update, payload).message
    if message is None or (message.group and not message.text.startswith("/")):
        return None
    return Address(message.group or message.sender.id)
