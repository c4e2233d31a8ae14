"""What is watched every minute: closing windows, figures that need an alert, and silent members."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contacts import Contacts
from bot.adapters.whatsapp.graph import Fault
from bot.adapters.whatsapp.lists.members import Lists
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.review import warn_of_tier
from bot.adapters.whatsapp.sender import Sender, reserve
from bot.adapters.whatsapp.templates.approved import POST_TEMPLATE
from bot.adapters.whatsapp.window import DAILY_PROMPTS, DAY, EXPIRING, RECENT
from bot.chat import Figure
from scheduler.changes.readers import settings_for
from scheduler.content import Button, Content, Post
from scheduler.i18n import Hint, _, formats, joined, ngettext
from scheduler.outcomes import Unreachable
from scheduler.recurrence.rule import TICK
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.zones import wall_time
from storage.whatsapp.chats import PROMPTS, TEMPLATES, ChatState

log = logging.getLogger(__name__)

PERIOD = timedelta(days=7)  # The rates look back this far.
HOUR = timedelta(hours=1)
SAMPLES = 20  # A rate over fewer messages raises no alert.
MOST_HELD = 500
QUIET = timedelta(days=7)  # between two reports about one list
# Translators: a button of at most 20 characters. "Them" is the bot's messages.
KEEP_COMING = Button(_("Keep them coming"), "stay")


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
        expiring = await tx.chats.heard(*self._rules.expiring_range(now))
        closing = {
            chat.id: closes_at
            for chat in expiring
            if (closes_at := self._rules.closes_at(chat, now)) and await self._may_nudge(tx, chat)
        }
        if not closing:
            return []
        reaching = await tx.chats.schedules_reaching(closing, max(closing.values()) + DAY)
        coming: dict[str, list[Schedule]] = {chat: [] for chat in closing}
        for schedule in (await tx.core.schedules.get(reaching)).values():
            for chat in reaching[schedule.id]:
                if not schedule.damaged and _due_within_a_day(schedule, closing[chat]):
                    coming[chat].append(schedule)
        wanted = []
        for chat, theirs in coming.items():
            needy = [
                each
                for each in theirs
                if not each.message.options.approved_template
                if not await self._account.templates.default_for(tx, each, chat)
            ]
            is_useful = needy or not (theirs or self._account.config.nudge == "due")
            if is_useful and not await self._is_quiet(tx, chat, needy, now):
                wanted.append(chat)
        return [each for each in expiring if each.id in wanted]

    async def _may_nudge(self, tx: Records, chat: ChatState) -> bool:
        now = self._clock.now()
        is_due = window.wants_posts(chat) and self._rules.state(chat, now) == "expiring"
        return is_due and not await tx.sends.sent_to(chat.id, PROMPTS, now - DAY)

    async def _is_quiet(
        self, tx: Records, chat: str, schedules: list[Schedule], now: datetime
    ) -> bool:
        """The quiet hours of the chat and of each schedule's room count, in the contact's zone.

        Where that is unknown, the zone of the schedule is the best guess.
        """
        person = await tx.core.people.get(chat)
        own = await settings_for(tx.core, self._service.policy, chat)
        known_zone = (person[1] if person else None) or (own.zone if own.zone_is_set else None)
        periods = [(own.quiet_hours, known_zone or own.zone)] if not schedules else []
        for each in schedules:
            theirs = await settings_for(tx.core, self._service.policy, each.room)
            periods += [(one.quiet_hours, known_zone or each.zone) for one in (own, theirs)]
        return any(wall_time(now, zone).time() in hours for hours, zone in periods)

    async def _nudge(self, candidate: ChatState) -> None:
        await self._service.outbox.wait_to_reply(ids.chat_room(candidate.id, candidate.name))
        async with self._database.write() as tx:  # The contact may have written meanwhile.
            if not await self._may_nudge(tx, chat := await tx.chats.get(candidate.id)):
                return
            send = await reserve(tx, chat, "nudge", self._clock.now())
        reader = await self._service.rooms.reader(chat.id)
        why = _("WhatsApp lets me write only within a day of the last message that I got here.")
        # Translators: STOP is a keyword, and stays as it is.
        plea = _("Tap below or send anything to keep my messages coming. STOP ends them.")
        buttons: tuple[Button, ...] = (replace(KEEP_COMING, label=reader.plain(KEEP_COMING.label)),)
        if ids.is_group(chat.id):
            plea, buttons = _("Any message from anyone keeps my posts coming."), ()
        nudge = Post(Content(reader.text(joined(" ", [why, plea]))), buttons=buttons)
        await Sender(self._account).transmit(send, chat, nudge)


def _due_within_a_day(schedule: Schedule, closes_at: datetime) -> bool:
    due_at = schedule.next_at
    if due_at and due_at < closes_at:
        schedule = replace(schedule)
        schedule.aim_after(closes_at - TICK)
        due_at = schedule.next_at
    return due_at is not None and due_at <= closes_at + DAY


@dataclass(frozen=True, slots=True)
class _Ratio:
    name: str
    label: str
    least: float
    advice: str


_NUDGES = _Ratio(
    "nudge_success",
    # Translators: the share of prompts to keep a window open that got a reply.
    _("Nudge success"),
    0.8,
    _('Each nudge is a message that you pay for; whatsapp.nudge = "off" ends them.'),
)
_DELIVERY = _Ratio(
    "template_delivery_rate",
    _("Template delivery rate"),
    0.9,
    _("Look at the templates' category and the number's quality in WhatsApp Manager."),
)
_REPLIES = _Ratio(
    "template_reply_rate",
    _("Reply rate after a template"),
    0.15,
    _("A held post goes out only after a reply; a schedule with its own template needs none."),
)


class Monitor(Part):
    async def figures(self) -> list[Figure]:
        """A rate is left out until it has a sample."""
        now = self._clock.now()
        async with self._database.read() as tx:
            heard = await tx.chats.heard(*self._rules.expiring_range(now))
            held, long_held = await tx.chats.held(), await tx.chats.held(due_before=now - HOUR)
            reached = (await tx.tier.taken(now - DAY))[0]
        limit = await self._account.tier.read_limit()
        tier = [
            Figure("reached_today", _("People sent a template in 24 hours"), reached),
            Figure("messaging_limit", _("Meta's daily limit on people"), limit or 0),
        ]
        expiring = sum(self._rules.is_open(c, now) and not window.reason_to_skip(c) for c in heard)
        return [
            Figure("windows_expiring", _("Windows expiring"), expiring),
            Figure("deliveries_held", _("Deliveries held"), sum(held.values())),
            Figure("deliveries_held_over_an_hour", _("Held over an hour"), sum(long_held.values())),
            *(
                Figure(rate.name, rate.label, good / total, ratio=True)
                for rate, (good, total) in (await self._rates()).items()
                if total
            ),
            *(tier if limit else ()),
        ]

    async def raise_alerts(self) -> None:
        async with self._database.read() as tx:
            held = sum((await tx.chats.held()).values())
            left_out = await tx.tier.left_out(self._clock.now() - RECENT)
        alert = self._service.outbox.alert
        if left_out and (limit := await self._account.tier.read_limit()):
            advice = _("Verifying the business with Meta raises the limit.")
            await alert("whatsapp tier", joined(" ", [warn_of_tier(limit, left_out), advice]))
        if held > MOST_HELD:
            text = ngettext(
                "{count} WhatsApp post is held until its contact writes. See {hint}",
                "{count} WhatsApp posts are held until their contacts write. See {hint}",
                held,
                hint=Hint("window", "all"),
            )
            await alert("whatsapp held", text)
        for rate, (good, total) in (await self._rates()).items():
            if total >= SAMPLES and good / total < rate.least:
                finding = _(
                    # Translators: {figure} is a heading such as "Nudge success".
                    "{figure} on WhatsApp is below {percent}%: {good} of {total} "
                    "in the last {period}.",
                    figure=rate.label,
                    percent=round(100 * rate.least),
                    good=formats.number(good),
                    total=formats.number(total),
                    period=formats.length(PERIOD),
                )
                await alert(f"whatsapp {rate.name}", joined(" ", [finding, rate.advice]))

    async def _rates(self) -> dict[_Ratio, tuple[int, int]]:
        """A message that still has time to succeed is not counted as a failure yet."""
        now = self._clock.now()
        since = now - PERIOD
        async with self._database.read() as tx:
            return {
                _NUDGES: await tx.sends.answered(["nudge"], since, now, EXPIRING),
                _DELIVERY: await tx.sends.delivered(since, now - HOUR),
                _REPLIES: await tx.sends.answered(TEMPLATES, since, now, DAY),
            }


class SilentMembers(Part):
    async def tell_owners(self) -> None:
        """Each owner hears when the number has grown."""
        service, now = self._service, self._clock.now()
        for room, members in (await Contacts(self._account).members_by_list()).items():
            key = f"whatsapp silent {room.id}"
            async with self._database.read() as tx:
                told, at = await tx.core.notes.get(key, now) or (0, 0)
                ignoring = [
                    chat
                    for chat, (count, last) in (await tx.sends.ignored_prompts(members)).items()
                    if count > DAILY_PROMPTS or (count == DAILY_PROMPTS and last < now - RECENT)
                ]
                count = sum(map(window.wants_posts, await tx.chats.among(ignoring)))
            if count < told:
                await service.notes.put(key, (count, at))
            elif count > told and now.timestamp() - at >= QUIET.total_seconds():
                text = ngettext(
                    "{count} member of {list} has ignored three prompts and gets no posts. I now "
                    "ask weekly, and later monthly. A template reaches them without a reply: "
                    "{hint}",
                    "{count} members of {list} have ignored three prompts and get no posts. I now "
                    "ask weekly, and later monthly. A template reaches them without a reply: "
                    "{hint}",
                    count,
                    list=room.name,
                    hint=Hint("lists", "template", room.name, POST_TEMPLATE),
                )
                if owner := await Lists(self._account).find_owner(room):
                    await service.outbox.tell(Address(owner), text)
                await service.notes.put(key, (count, now.timestamp()))
