"""Inviting a reply shortly before a window closes, since only a reply keeps it open."""

import logging
from dataclasses import replace
from datetime import datetime

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.sender import Sender, reserve
from bot.adapters.whatsapp.window import DAY
from scheduler.content import Button, Content, Post
from scheduler.i18n import Reader, _, joined
from scheduler.outcomes import Unreachable
from scheduler.recurrence.rule import TICK
from scheduler.rooms import Settings
from scheduler.schedule import Schedule
from scheduler.zones import wall_time
from storage.whatsapp import PROMPTS, ChatState

log = logging.getLogger(__name__)


class Nudges(Part):
    async def send_due(self) -> None:
        if self._account.config.nudge == "off":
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

    async def _find_candidates(self, tx: Records, now: datetime) -> list[ChatState]:
        expiring = await tx.chats.heard(*self._rules.expiring_range(now), unprompted=now - DAY)
        closing = {
            chat.id: closes_at
            for chat in expiring
            if (closes_at := self._rules.closes_at(chat, now)) and window.wants_posts(chat)
        }
        if not closing:
            return []
        reaching = await tx.chats.schedules_reaching(closing, max(closing.values()) + DAY)
        coming: dict[str, list[Schedule]] = {chat: [] for chat in closing}
        for schedule in (await tx.core.schedules.get(reaching)).values():
            for chat in reaching[schedule.id]:
                if not schedule.damaged and _due_within_a_day(schedule, closing[chat]):
                    coming[chat].append(schedule)
        return [
            each
            for each in expiring
            if each.id in coming and await self._is_useful(tx, each.id, coming[each.id], now)
        ]

    async def _is_useful(
        self, tx: Records, chat: str, coming: list[Schedule], now: datetime
    ) -> bool:
        """`coming` are the schedules with a post for the chat soon after its window closes."""
        needy = [
            each
            for each in coming
            if not each.message.options.approved_template
            if not await self._account.templates.default_for(tx, each, chat)
        ]
        if not needy and (coming or self._account.config.nudge == "due"):
            return False
        return not await self._is_quiet(tx, chat, needy, now)

    async def _is_quiet(
        self, tx: Records, chat: str, schedules: list[Schedule], now: datetime
    ) -> bool:
        """The quiet hours of the chat and of each schedule's room count, in the contact's zone.

        Where that is unknown, the zone of the schedule is the best guess.
        """
        person = await tx.core.people.get(chat)
        own = await self._settings_of(tx, chat)
        known_zone = (person[1] if person else None) or (own.zone if own.zone_is_set else None)
        periods = [(own.quiet_hours, known_zone or own.zone)] if not schedules else []
        for each in schedules:
            theirs = await self._settings_of(tx, each.room)
            periods += [(one.quiet_hours, known_zone or each.zone) for one in (own, theirs)]
        return any(wall_time(now, zone).time() in hours for hours, zone in periods)

    async def _settings_of(self, tx: Records, room: str) -> Settings:
        overrides = [own for _room, own in await tx.core.rooms.lineage(room)]
        return Settings.resolve(self._service.policy.zone, self._service.policy.language, overrides)

    async def _nudge(self, candidate: ChatState) -> None:
        await self._service.outbox.wait_to_reply(ids.chat_room(candidate.id, candidate.name))
        async with self._database.write() as tx:  # The contact may have written meanwhile.
            chat, now = await tx.chats.get(candidate.id), self._clock.now()
            is_prompted = await tx.sends.sent_to(chat.id, PROMPTS, now - DAY)
            if (
                is_prompted
                or not window.wants_posts(chat)
                or self._rules.state(chat, now) != "expiring"
            ):
                return
            send = await reserve(tx, chat, "nudge", now)
        reader = await self._service.rooms.reader(chat.id)
        await Sender(self._account).transmit(send, chat, _write_nudge(chat, reader))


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
