"""What is checked and said when a post is scheduled, so that nothing surprises when it is due."""

from collections.abc import Sequence
from datetime import datetime

from bot.adapters.base import Context
from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.media import shape_of
from bot.adapters.whatsapp.templates import Templates, check_form
from bot.adapters.whatsapp.window import Rules
from bot.presentation.wording import length, moment, quantity
from scheduler.content import ApprovedTemplate
from scheduler.errors import Invalid, Refusal
from scheduler.platform import Proposal, Review
from storage.whatsapp import Chat, Chats

_LACKING = {
    "pin": "pin a message",
    "publish": "publish a message",
    "delete_after": "delete a message",
    "delete_previous": "delete a message",
}


class Reviewer:
    def __init__(self, context: Context, rules: Rules, templates: Templates) -> None:
        self._context = context
        self._rules = rules
        self._templates = templates

    async def review(self, proposal: Proposal) -> Review:
        if proposal.thread:
            raise Invalid("WhatsApp has no topics.", field="room")
        notes = _content_notes(proposal)
        for template in dict.fromkeys(post.approved_template for post in proposal.posts):
            notes += await self._template_notes(template) if template else []
        if proposal.due_at:
            notes += await self._window_notes(proposal, proposal.due_at)
        return Review(tuple(notes))

    async def _template_notes(self, template: ApprovedTemplate) -> list[str]:
        check_form(template)
        try:
            await self._templates.check(template)
        except Fault as fault:
            return [f"I could not check the template {template.name}: {fault.reason}."]
        return []

    async def _window_notes(self, proposal: Proposal, due_at: datetime) -> list[str]:
        room, is_list = proposal.room, proposal.room.kind == "list"
        members = await self._context.service.rooms.members(room.id) if is_list else [room.id]
        async with self._context.database.read() as tx:
            chats = await Chats(tx.connection).of(members)
        if is_list:
            return self._of_list(proposal, chats, due_at)
        if reason := window.silenced(chats[0]):
            return [f"{reason}, so posts to {room.name} are skipped while that holds."]
        own = room.id == proposal.caller.id
        whose = "Your" if own else f"{room.name}'s" if room.title else "The"
        now = self._context.clock.now()
        closes_at = self._rules.closes_at(chats[0], now)
        until = closes_at and moment(closes_at.replace(second=0), proposal.zone, now)
        if closes_at and due_at < closes_at:
            later = f" If it is closed for a later post, {self._otherwise(proposal, own)}"
            note = f"{whose} WhatsApp window will be open then (until {until})."
            return [note + later if proposal.gap else note]
        state = f"closes {until}" if until else "is closed"
        return [
            f"{whose} WhatsApp window {state}. If it is closed when this is due, "
            f"{self._otherwise(proposal, own)}"
        ]

    def _of_list(self, proposal: Proposal, chats: Sequence[Chat], due_at: datetime) -> list[str]:
        if not chats:
            return [f"Nobody is on the list yet. People join by sending: join {proposal.room.name}"]
        willing = [each for each in chats if not window.silenced(each)]
        is_open = sum(self._rules.is_open(each, due_at) for each in willing)
        note = (
            f"As things stand, the WhatsApp window will be open then for {is_open:,} of "
            f"{quantity(len(chats), 'member')}."
        )
        if is_open < len(willing) or proposal.gap:
            note += f" Where it is closed, {self._otherwise(proposal, own=False)}"
        if silent := len(chats) - len(willing):
            note += f" Skipped, after STOP or a block: {silent:,}."
        return [note]

    def _otherwise(self, proposal: Proposal, own: bool) -> str:
        if template := proposal.options.approved_template:
            return f"I send the template {template.name} instead."
        limit = length(self._context.config.section(WhatsAppConfig).hold_limit)
        return f"I ask {'you' if own else 'them'} to reply, and hold the post for up to {limit}."


def _content_notes(proposal: Proposal) -> list[str]:
    """Refuses what WhatsApp cannot do, unless the post is for another room and only copied here."""
    refusals: list[Refusal] = [
        Invalid(f"A bot cannot {action} on WhatsApp.", field=option)
        for option, action in _LACKING.items()
        if getattr(proposal.options, option)
    ]
    content = proposal.posts[0].content
    for file in content.attachments:
        try:
            shape_of(file)
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals and not proposal.linked:
        raise refusals[0]
    notes = [each.message for each in refusals]
    if proposal.options.silent:
        notes.append("WhatsApp has no silent messages, so it will notify as usual.")
    if content.poll or content.embeds:
        notes.append(f"WhatsApp shows the {'poll' if content.poll else 'embed'} as text.")
    return notes
