"""WhatsApp as the scheduler and the runner see it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from bot.adapters.base import Adapter, Context
from bot.adapters.inbox import Inbox
from bot.adapters.whatsapp import messages
from bot.adapters.whatsapp.account import Account
from bot.adapters.whatsapp.choices import OptOuts
from bot.adapters.whatsapp.contact_commands import ContactCommands
from bot.adapters.whatsapp.directory import Contacts
from bot.adapters.whatsapp.inbound import MessageHandler
from bot.adapters.whatsapp.list_commands import ListCommands
from bot.adapters.whatsapp.lists import Lists
from bot.adapters.whatsapp.monitor import Monitor
from bot.adapters.whatsapp.nudges import Nudges
from bot.adapters.whatsapp.numbers import read_number, spellings
from bot.adapters.whatsapp.posting import Posting
from bot.adapters.whatsapp.review import Reviewer
from bot.adapters.whatsapp.setup_check import check_setup
from bot.adapters.whatsapp.silent_members import SilentMembers
from bot.adapters.whatsapp.statuses import StatusHandler
from bot.adapters.whatsapp.updates import Update
from bot.chat import Figure
from bot.conversation.command import Command
from scheduler import codec
from scheduler.content import Post
from scheduler.delivery import Chore
from scheduler.i18n import _
from scheduler.outcomes import Outcome, Skipped
from scheduler.platform import Proposal, Rate, Review
from scheduler.roles import Caller
from scheduler.rooms import Address, Room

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


class WhatsApp(Posting, Contacts, Adapter):
    name = "whatsapp"
    rate = 60  # Meta allows a number 80 a second, and counts inbound messages too.
    title = "WhatsApp"
    chores = ()
    server_wide = False

    def __init__(self, context: Context) -> None:
        super().__init__(account := Account(context))
        self._inbox = Inbox.of(context, self.name, _find_reply_address)
        self.lists = Lists(account)
        self._commands = [*ListCommands(account).build(), *ContactCommands(account).build()]
        self._hourly_at = context.clock.now()

    async def open(self) -> None:
        await self._account.graph.open()

    async def close(self) -> None:
        await self._account.graph.close()

    async def check(self) -> str:
        return await check_setup(self._account)

    def routes(self) -> "APIRouter":
        from bot.adapters.whatsapp.webhook import routes  # FastAPI is slow to import.

        return routes(self._account.context, self._inbox)

    async def listen(self) -> None:
        await self._inbox.run(self._handle)

    async def drain(self) -> None:
        """Instead of `listen`: handle what the webhook has stored, and return."""
        await self._inbox.drain(self._handle)

    async def housekeep(self) -> None:
        await Nudges(self._account).send_due()
        await Monitor(self._account).raise_alerts()
        if (now := self._clock.now()) >= self._hourly_at:
            async with self._database.write() as tx:
                await tx.sends.prune(now - KEEP_SENDS)
                await tx.chats.prune(now - KEEP_SENDS)
            await SilentMembers(self._account).tell_owners()
            self._hourly_at = now + HOUR

    def room_rates(self, room: Room) -> Sequence[Rate]:
        return _PAIR_RATE

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        return messages.split(post, interactive=room.kind == "dm")

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        """Only a linked room's post has chores here, and its author was told when scheduling."""
        return Skipped(UNSUPPORTED_CHORES[chore])

    async def review(self, proposal: Proposal) -> Review:
        return await Reviewer(self._account).review(proposal)

    async def introduce(self, caller: Caller, room: str) -> Sequence[Room]:
        return await self.lists.introduce(caller, room)

    def aliases(self, identifier: str) -> Sequence[str]:
        return [
            each for each in spellings(read_number(identifier) or identifier) if each != identifier
        ]

    def commands(self) -> list[Command]:
        return self._commands

    async def figures(self) -> list[Figure]:
        return await Monitor(self._account).figures()

    async def _handle(self, payload: Any) -> None:
        update = codec.from_data(Update, payload)
        if update.message:
            await MessageHandler(self._account).handle(update.message)
        elif update.status:
            await StatusHandler(self._account).handle(update.status)
        elif update.preference:
            await OptOuts(self._account).apply(update.preference)
        elif update.new_number:
            await self.renumber(update.new_number)


def _find_reply_address(payload: Any) -> Address | None:
    """Where to say that a stored update could not be handled. Talk in a group needs no answer."""
    message = codec.from_data(Update, payload).message
    if message is None or (message.group and not message.text.startswith("/")):
        return None
    return Address(message.group or message.sender.id)
