"""When the bot may write: a contact's 24-hour window, and the account's daily limit on people."""

import asyncio
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from bot.adapters.whatsapp.graph import Fault, Graph, classify_error
from bot.adapters.whatsapp.ids import country_of
from bot.adapters.whatsapp.records import Records
from scheduler.clock import Clock
from scheduler.i18n import _, ngettext
from scheduler.outcomes import Held
from storage.sql import EPOCH
from storage.whatsapp.chats import ChatState, Send

DAY = timedelta(hours=24)  # the window's length, and the least time between two prompts
EXPIRING = timedelta(hours=2)
# This is under a day, so that milliseconds do not decide whether a daily series prompts again.
RECENT = timedelta(hours=23)

DAILY_PROMPTS = 3  # After this many unanswered prompts, a contact is asked weekly.
WEEKLY_PROMPTS = 3  # After this many more, they are asked monthly.

WindowState = Literal["never opened", "open", "expiring", "expired"]

log = logging.getLogger(__name__)

FRESH = timedelta(hours=1)
RETRY = timedelta(minutes=1)  # The least wait for a place, and before asking Meta again.
BACK_OFF = timedelta(hours=1)  # No template is tried for this long after Meta has refused one.
_BACK_OFF_KEY = "whatsapp templates refused"
_TIER = re.compile(r"TIER_([0-9]{1,9})(K?)")


@dataclass(frozen=True, slots=True)
class Window:
    """A contact's or a group's, as /window and the API show it."""

    room: str
    name: str
    state: WindowState
    closes_at: datetime | None
    stopped: bool
    """The contact has sent STOP."""
    blocked: bool
    held: int
    """Posts that wait for the window to open."""
    opted_out: bool
    """The contact has turned off marketing messages in their app."""
    added_by: str | None
    """Who vouched for their consent, if somebody else added them."""
    added_at: datetime | None


@dataclass(frozen=True, slots=True)
class WindowRules:
    margin: timedelta  # the window counts as closed this much before WhatsApp closes it

    def closes_at(self, chat: ChatState, now: datetime) -> datetime | None:
        """None if it is closed."""
        if chat.heard_at is None or chat.refused:
            return None
        end = chat.heard_at + DAY - self.margin
        return end if now < end else None

    def is_open(self, chat: ChatState, now: datetime) -> bool:
        return self.closes_at(chat, now) is not None

    def state(self, chat: ChatState, now: datetime) -> WindowState:
        if end := self.closes_at(chat, now):
            return "expiring" if end - now < EXPIRING else "open"
        return "expired" if chat.heard_at else "never opened"

    def expiring_range(self, now: datetime) -> tuple[datetime, datetime]:
        """A window is expiring if the chat's last message lies between these two instants."""
        oldest = now + self.margin - DAY
        return oldest, oldest + EXPIRING

    def window(self, chat: ChatState, now: datetime, held: int) -> Window:
        state, end = self.state(chat, now), self.closes_at(chat, now)
        wishes = chat.stopped, chat.blocked, held, chat.opted_out
        return Window(chat.id, chat.name, state, end, *wishes, chat.added_by, chat.added_at)


def reason_to_skip(chat: ChatState) -> str | None:
    """Why nothing at all may be sent to the chat."""
    if chat.blocked:
        return _("An admin has blocked the contact")
    return _("The contact sent STOP") if chat.stopped else None


def wants_posts(chat: ChatState) -> bool:
    return not (chat.blocked or chat.stopped)


def beyond_marketing(chats: Sequence[ChatState]) -> list[ChatState]:
    """Those whom no marketing template reaches."""
    return [each for each in chats if each.opted_out or country_of(each.id) == "US"]


def describe_marketing(members: Sequence[ChatState]) -> str:
    return (
        "A marketing template reaches no US number and nobody who has turned marketing off: "
        f"{len(beyond_marketing(members))} of the lists' {len(members)} members."
    )


def record_message(chat: ChatState, at: datetime) -> ChatState:
    """Webhooks come in any order, so a message older than the last one changes nothing."""
    if chat.heard_at and at < chat.heard_at:
        return chat
    return replace(chat, heard_at=at, refused=False)


def record_choice(chat: ChatState, stop: bool, at: datetime) -> ChatState:
    """Record a STOP or a START. The one that was sent last counts, whichever arrived last."""
    if chat.chose_at and at < chat.chose_at:
        return chat
    return replace(chat, stopped=stop, chose_at=at, opted_out=chat.opted_out and stop)


def record_refusal(chat: ChatState, send: Send) -> ChatState:
    """Record error 131047 for a send, unless a later message has opened a new window."""
    return replace(chat, refused=True) if chat.heard_at == send.heard_at else chat


def merge(into: ChatState, other: ChatState) -> ChatState:
    """Combine two records that turn out to be one person."""
    chat = replace(
        into,
        user_id=into.user_id or other.user_id,
        name=other.name if other.is_named and not into.is_named else into.name or other.name,
        is_named=into.is_named or other.is_named,
        blocked=into.blocked or other.blocked,
        opted_out=into.opted_out or other.opted_out,
        added_by=into.added_by or other.added_by,
        added_at=into.added_at or other.added_at,
        reached_at=into.reached_at or other.reached_at,
    )
    if other.heard_at and (chat.heard_at is None or chat.heard_at < other.heard_at):
        chat = replace(chat, heard_at=other.heard_at, refused=other.refused)
    if other.chose_at and not (chat.chose_at and other.chose_at < chat.chose_at):
        chat = replace(chat, stopped=other.stopped, chose_at=other.chose_at)
    return chat


def prompt_gap(ignored: int) -> timedelta:
    """The least time until the next re-open template, after so many that went unanswered."""
    if ignored < DAILY_PROMPTS:
        return DAY
    return timedelta(days=7 if ignored < DAILY_PROMPTS + WEEKLY_PROMPTS else 30)


def unanswered(chat: ChatState, prompts: Sequence[Send]) -> list[Send]:
    heard_at = chat.heard_at or EPOCH
    return [each for each in prompts if not each.answered_at and each.at >= heard_at]


def next_prompt_at(chat: ChatState, prompts: Sequence[Send], now: datetime) -> datetime:
    """When a re-open template may next go, given the earlier ones. A nudge never delays it."""
    ignored = [each for each in unanswered(chat, prompts) if each.state != "failed"]
    waits = [each.at + DAY for each in prompts if not _was_malformed(each)]
    if ignored:
        waits.append(ignored[-1].at + prompt_gap(len(ignored)))
    return max([now, *waits])


def _was_malformed(send: Send) -> bool:
    """Such a request may be mended at any moment, and trying again troubles nobody."""
    fault = classify_error(send.error) if send.error else None
    return fault is not None and fault.is_final and not fault.is_about_recipient


async def back_off(tx: Records, since: datetime, code: int) -> None:
    """Meta's count can be ahead of ours, because a business's numbers share one tier."""
    until = since + BACK_OFF
    await tx.core.notes.put(_BACK_OFF_KEY, (until.isoformat(), code), until)


class Tier:
    def __init__(self, graph: Graph, clock: Clock, rules: WindowRules) -> None:
        self._graph = graph
        self._clock = clock
        self._rules = rules
        self._limit: int | None = None
        self._fresh_until = EPOCH
        self._asking = asyncio.Lock()

    @property
    def is_stale(self) -> bool:
        return self._fresh_until <= self._clock.now()

    async def read_limit(self) -> int | None:
        """None if there is no limit, or Meta has never said what it is."""
        async with self._asking:
            if self.is_stale:
                await self._ask()
        return self._limit

    async def find_wait(self, tx: Records, chat: ChatState, now: datetime) -> Held | None:
        """The wait before the chat may get a template, if any. Call `read_limit` beforehand."""
        if refusal := await tx.core.notes.get(_BACK_OFF_KEY, now):
            reason = classify_error(refusal[1]).reason
            return Held(reason, datetime.fromisoformat(refusal[0]), is_fault=True)
        limit, since = self._limit, now - DAY
        if limit is None or await tx.tier.contacts() <= limit:
            return None
        taken, first = await tx.tier.taken(since)
        has_place = chat.reached_at is not None and chat.reached_at > since
        is_full, today = taken >= limit, now - RECENT
        sits_out = is_full and chat.cut_off_at is not None and chat.cut_off_at > today
        closed = self._rules.expiring_range(now)[0]
        # Even a chat with a place lets it lapse for those ahead, or they would never get one.
        is_behind = sits_out or limit <= await tx.tier.before(
            chat, now=now, since=since, today=today, closed=closed
        )
        if not is_behind and (has_place or not is_full):
            return None
        until = max(now + RETRY, first + DAY) if is_full and first else now + RETRY
        if is_full and is_behind and not sits_out:
            chat = replace(chat, cut_off_at=now)
        await tx.chats.save(replace(chat, waits_until=until + RETRY))
        reason = ngettext(
            "The account's limit of {count} person a day is reached",
            "The account's limit of {count} people a day is reached",
            limit,
        )
        return Held(reason, until, is_fault=True)

    async def _ask(self) -> None:
        try:
            name = await self._graph.about_number("whatsapp_business_manager_messaging_limit")
        except Fault as fault:
            log.warning("WhatsApp's messaging limit cannot be read: %s", fault.reason)
            self._fresh_until = self._clock.now() + (FRESH if fault.is_final else RETRY)
            return
        found = _TIER.fullmatch(name)
        self._limit = int(found[1]) * (1_000 if found[2] else 1) if found else None
        self._fresh_until = self._clock.now() + FRESH
