"""Inviting a reply shortly before a window closes, since only a reply keeps it open."""

import logging
from dataclasses import replace
from datetime import datetime

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.sender import Courier, reserve
from bot.adapters.whatsapp.window import DAY, Rules
from scheduler.content import Button, Content, Post
from scheduler.outcomes import Unreachable
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.text import Text
from storage.database import Transaction
from storage.whatsapp import Chat, Chats, Ledger

log = logging.getLogger(__name__)

_WHY = "WhatsApp lets me write only within a day of the last message that I got here."
_TO_CONTACT = Post(
    Content(Text(f"{_WHY} Tap below or send anything to keep my messages coming. STOP ends them.")),
    buttons=(Button("Keep them coming", "stay"),),
)
_TO_GROUP = Post(Content(Text(f"{_WHY} Any message from anyone keeps my posts coming.")))


class Nudges:
    def __init__(self, context: Context, rules: Rules, courier: Courier) -> None:
        self._database = context.database
        self._clock = context.clock
        self._outbox = context.service.outbox
        self._setting = context.config.section(WhatsAppConfig).nudge
        self._rules = rules
        self._courier = courier

    async def send_due(self) -> None:
        if self._setting == "off":
            return
        async with self._database.read() as tx:
            wanted = await self._wanted(tx, self._clock.now())
        for chat in wanted:
            try:
                await self._nudge(chat)
            except Fault as fault:
                log.warning("A nudge to %s met a fault: %s", chat.id, fault.reason)
                if fault.uncertain or isinstance(fault.outcome, Unreachable):
                    return  # the others would fare no better; the next round tries them

    async def _wanted(self, tx: Transaction, now: datetime) -> list[Chat]:
        chats = Chats(tx.connection)
        expiring = await chats.heard(*self._rules.expiring_if_heard(now), unprompted=now - DAY)
        closing = {
            chat.id: closes_at
            for chat in expiring
            if (closes_at := self._rules.closes_at(chat, now)) and not window.silenced(chat)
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

    async def _nudge(self, candidate: Chat) -> None:
        await self._outbox.make_way(ids.chat_room(candidate.id, candidate.name))
        async with self._database.write() as tx:  # the contact may have written meanwhile
            chat, now = await Chats(tx.connection).get(candidate.id), self._clock.now()
            prompts = await Ledger(tx.connection).prompts(chat.id, now - DAY)
            allowed = window.next_prompt(prompts, now) <= now and not window.silenced(chat)
            if not allowed or self._rules.state(chat, now) != "expiring":
                return
            send = await reserve(tx, chat, "nudge", now)
        await self._courier.carry(send, _TO_GROUP if ids.is_group(chat.id) else _TO_CONTACT)


def _due_within_a_day(schedule: Schedule, closes_at: datetime) -> bool:
    due_at = schedule.next_at
    if due_at and due_at < closes_at:
        schedule = replace(schedule)
        schedule.aim_after(closes_at - TICK)
        due_at = schedule.next_at
    return due_at is not None and due_at <= closes_at + DAY
