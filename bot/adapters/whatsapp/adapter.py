"""WhatsApp as the scheduler and the runner see it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from bot.adapters.base import Adapter, Context, SetupError
from bot.adapters.inbox import Inbox
from bot.adapters.whatsapp import messages
from bot.adapters.whatsapp.account import Account
from bot.adapters.whatsapp.contacts import ROWS, ContactCommands, Contacts
from bot.adapters.whatsapp.graph import NUMBER_DELETED, Fault
from bot.adapters.whatsapp.housekeeping import Monitor, Nudges, SilentMembers
from bot.adapters.whatsapp.ids import read_number, spellings
from bot.adapters.whatsapp.inbound import MessageHandler, OptOuts
from bot.adapters.whatsapp.lists.commands import ListCommands
from bot.adapters.whatsapp.lists.members import Lists
from bot.adapters.whatsapp.lists.relay import Relay
from bot.adapters.whatsapp.posting import Posting
from bot.adapters.whatsapp.review import Reviewer
from bot.adapters.whatsapp.templates.definitions import read_definition, warn_of_marketing
from bot.adapters.whatsapp.updates import Update
from bot.adapters.whatsapp.window import describe_marketing
from bot.conversation.command import Command, declared_in
from scheduler import codec
from scheduler.content import ApprovedTemplate, Post
from scheduler.delivery import Chore
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.outcomes import Outcome, Skipped
from scheduler.platform import Rate
from scheduler.roles import Caller
from scheduler.rooms import Address, Room
from scheduler.text import Text
from storage.whatsapp.chats import Chats

if TYPE_CHECKING:
    from fastapi import APIRouter

# Meta tries to deliver a message for 30 days, and to report on it for 7 more.
KEEP_SENDS = timedelta(days=37)
HOUR = timedelta(hours=1)
# One message in six seconds, which a burst of up to 45 may borrow from.
_PAIR_RATE = (Rate(40, 240),)
_SENDS = ("", "CONNECTED", "FLAGGED", "RATE_LIMITED", "RESTRICTED")  # The last three have limits.
_NO_ACCOUNT = "Set whatsapp.account_id to have the subscription and the templates checked too."


class WhatsApp(Posting, Contacts, Reviewer, Monitor, Adapter):
    name = "whatsapp"
    rate = 60  # Meta allows a number 80 a second, and counts inbound messages too.
    title = "WhatsApp"
    chores = ()
    server_wide = False

    def __init__(self, context: Context) -> None:
        super().__init__(account := Account(context))
        self._inbox = Inbox.of(context, self.name, _read_sender)
        self.lists = Lists(account)
        self._commands = declared_in(ListCommands(account)) + declared_in(ContactCommands(account))
        self._hourly_at = context.clock.now()

    async def open(self) -> None:
        await self._account.graph.open()

    async def close(self) -> None:
        await self._account.graph.close()

    async def check(self) -> str:
        """Who the bot is and any remarks. Raises `SetupError` with every fault found."""
        config, graph = self._account.config, self._account.graph
        try:
            identity = await graph.identity()
            status = await graph.about_number("status")
        except Fault as fault:
            is_unknown = fault.is_final and fault.code != NUMBER_DELETED
            advice = " Check whatsapp.phone_number_id." if is_unknown else ""
            raise SetupError(f"{fault.reason}.{advice}") from None
        faults, remarks = [], []
        if status not in _SENDS:
            faults.append(
                f"The number's status is {status}, so it cannot send. "
                f"It must be registered: POST /{config.phone_number_id}/register."
            )
        elif status not in _SENDS[:2]:
            remarks.append(f"The number's status is {status}. See WhatsApp Manager.")
        if config.account_id:
            try:
                faults += await _check_templates(self._account)
                remarks += await _describe_categories(self._account)
            except Fault as fault:
                faults.append(f"{fault.reason}. Check whatsapp.account_id.")
            try:
                if not await graph.subscribed_apps():
                    faults.append(
                        "No app is subscribed to the account, so no webhook will come. "
                        f"Subscribe yours: POST /{config.account_id}/subscribed_apps."
                    )
            except Fault as fault:
                remarks.append(f"The subscribed apps could not be read: {fault.reason}.")
        else:
            remarks.append(_NO_ACCOUNT)
        if faults:
            raise SetupError(" ".join(faults))
        return f"{identity}. {' '.join(remarks)}" if remarks else identity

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
        await self.raise_alerts()
        if (now := self._clock.now()) >= self._hourly_at:
            async with self._database.write() as tx:
                await tx.sends.prune(now - KEEP_SENDS)
                await tx.chats.prune(now - KEEP_SENDS)
                await tx.relays.prune(now - KEEP_SENDS)
            await SilentMembers(self._account).tell_owners()
            self._hourly_at = now + HOUR

    def room_rates(self, room: Room) -> Sequence[Rate]:
        return _PAIR_RATE

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        return messages.split(post, interactive=room.kind == "dm")

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        """Only a linked room's post has chores here, and its author was told when scheduling."""
        return Skipped(_("{platform} cannot do that to a post", platform=self.title))

    async def interpret_reply(self, room: str, message_id: str, text: Text) -> Text:
        return await Relay(self._account).as_answer(room, message_id, text)

    async def introduce(self, caller: Caller, room: str) -> Sequence[Room]:
        return await self.lists.introduce(caller, room)

    def aliases(self, identifier: str) -> Sequence[str]:
        spelt = spellings(read_number(identifier) or identifier)
        return [each for each in spelt if each != identifier]

    def commands(self) -> list[Command]:
        return self._commands

    async def _handle(self, payload: Any) -> None:
        update = codec.from_data(Update, payload)
        if update.message:
            await MessageHandler(self._account).handle(update.message)
        elif update.status:
            await self.take_status(update.status)
        elif update.preference:
            await OptOuts(self._account).apply(update.preference)
        elif update.new_number:
            await self.renumber(update.new_number)
        elif update.news:
            self._account.templates.forget()
            await self._service.outbox.alert(f"whatsapp {update.news.key}", update.news.text)


def _read_sender(payload: Any) -> tuple[Address | None, str]:
    """Where an update's sender awaits an answer, and their text. Talk in a group needs none."""
    message = codec.from_data(Update, payload).message
    if message is None or (message.group and not message.text.startswith("/")):
        return None, ""
    return Address(message.group or message.sender.id), message.text


async def _describe_categories(account: Account) -> list[str]:
    found = list(map(read_definition, await account.graph.templates()))
    named = ", ".join(sorted({f"{each.name} ({each.category.lower()})" for each in found})[:ROWS])
    if not any(each.is_marketing for each in found):
        return [f"Templates: {named}."]
    async with account.context.database.read() as tx:
        return [f"Templates: {named}.", describe_marketing(await Chats(tx.connection).on_lists())]


async def _check_templates(account: Account) -> list[str]:
    faults, templates = [], account.templates
    reopen = ApprovedTemplate(account.config.reopen_template, body=("Ada",))
    for key, template in (("reopen_template", reopen), ("default_template", templates.default)):
        try:
            definition = await templates.check(template) if template else None
            if template is reopen and definition and definition.is_marketing:
                faults.append(f"whatsapp.{key}: {warn_of_marketing(reopen.name)}")
        except Invalid as refusal:
            faults.append(f"whatsapp.{key}: {refusal.message} See postdate whatsapp templates.")
    return faults
