"""Inviting a reply shortly before a window closes, since only a reply keeps it open."""

import logging
from dataclasses import replace
from datetime import datetime

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.sender import Sender, reserve
from bot.adapters.whatsapp.window import DAY, WindowRules
from scheduler.content import Button, Content, Post
from scheduler.i18n import Reader, _, joined
from scheduler.outcomes import Unreachable
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from storage.database import Transaction
from storage.whatsapp import Chats, ChatState, SendLog

log = logging.getLogger(__name__)


class Nudges:
    def __init__(self, context: Context, rules: WindowRules, sender: Sender) -> None:
        self._database = context.database
        self._clock = context.clock
        self._outbox = context.service.outbox
        self._rooms = context.service.rooms
        self._setting = context.config.section(WhatsAppConfig).nudge
        self._rules = rules
        self._sender = sender

    async def send_due(self) -> None:
        if self._setting == "off":
            return
        async with self._database.read() as tx:
            wanted = await self._find_candidates(tx, self._clock.now())
        for chat in wanted:
            try:
                await self._nudge(chat)
            except Fault as fault:
                log.warning("A nudge to %s met a fault: %s", chat.id, fault.reason)
                if fault.is_uncertain or isinstance(fault.outcome, Unreachable):
                    return  # The others would fail too. The next round tries them.

    async def _find_candidates(self, tx: Transaction, now: datetime) -> list[ChatState]:
        chats = Chats(tx.connection)
        expiring = await chats.heard(*self._rules.expiring_range(now), unprompted=now - DAY)
        closing = {
            chat.id: closes_at
            for chat in expiring
            if (closes_at := self._rules.closes_at(chat, now)) and not window.reason_to_skip(chat)
        }
        chosen = set(closing)
        if self._setting == "due" and closing:
            reaching = await chats.schedules_reaching(closing, max(closing.values()) + DAY)
            chosen = {
                chat
                for schedule in (await tx.schedules.get(reaching)).values()
                for chat in reaching[schedule.id]
                if _due_within_a_day(schedule, closing[chat])
            }
        return [chat for chat in expiring if chat.id in chosen]

    async def _nudge(self, candidate: ChatState) -> None:
        await self._outbox.wait_to_reply(ids.chat_room(candidate.id, candidate.name))
        async with self._database.write() as tx:  # the contact may have written meanwhile
            chat, now = await Chats(tx.connection).get(candidate.id), self._clock.now()
            prompts = await SendLog(tx.connection).prompts(chat.id, now - DAY)
            allowed = window.next_prompt_at(prompts, now) <= now and not window.reason_to_skip(chat)
            if not allowed or self._rules.state(chat, now) != "expiring":
                return
            send = await reserve(tx, chat, "nudge", now)
        reader = await self._rooms.reader(chat.id)
        await self._sender.transmit(send, _write_nudge(chat, reader))


def _write_nudge(chat: ChatState, reader: Reader) -> Post:
    why = _("WhatsApp lets me write only within a day of the last message that I got here.")
    if ids.is_group(chat.id):
        plea = _("Any message from anyone keeps my posts coming.")
        return Post(Content(reader.text(joined(" ", [why, plea]))))
    # Translators: STOP is a keyword, and stays as it is.
    plea = _("Tap below or send anything to keep my messages coming. STOP ends them.")
    # Translators: a button of at most 20 characters. "Them" is the bot's messages.
    button = Button(reader.plain(_("Keep them coming")), "stay")
    return Post(Content(reader.text(joined(" ", [why, plea]))), buttons=(button,))


def _due_within_a_day(schedule: Schedule, closes_at: datetime) -> bool:
    due_at = schedule.next_at
    if due_at and due_at < closes_at:
        schedule = replace(schedule)
        schedule.aim_after(closes_at - TICK)
        due_at = schedule.next_at
    return due_at is not None and due_at <= closes_at + DAY
