"""The messaging tier: how many people the account may send templates to in any 24 hours."""

import asyncio
import logging
import re
from dataclasses import replace
from datetime import datetime, timedelta

from bot.adapters.whatsapp.faults import NUMBER_LIMITED, Fault, classify_error
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.window import DAY, RECENT, WindowRules
from scheduler.clock import Clock
from scheduler.i18n import ngettext
from scheduler.outcomes import Held
from storage.whatsapp import ChatState

log = logging.getLogger(__name__)

FRESH = timedelta(hours=1)
RETRY = timedelta(minutes=1)  # The least wait for a place, and before asking Meta again.
BACK_OFF = timedelta(hours=1)  # No template is tried for this long after Meta has refused one.
_BACK_OFF_KEY = "whatsapp templates wait"
_TIER = re.compile(r"TIER_([0-9]{1,9})(K?)")


async def back_off(tx: Records, since: datetime) -> None:
    """Meta's count can be ahead of ours, because a business's numbers share one tier."""
    await tx.core.notes.put(_BACK_OFF_KEY, (since + BACK_OFF).isoformat(), since + BACK_OFF)


class Tier:
    def __init__(self, graph: Graph, clock: Clock, rules: WindowRules) -> None:
        self._graph = graph
        self._clock = clock
        self._rules = rules
        self._limit: int | None = None
        self._fresh_until: datetime | None = None
        self._asking = asyncio.Lock()

    @property
    def is_stale(self) -> bool:
        return self._fresh_until is None or self._fresh_until <= self._clock.now()

    async def read_limit(self) -> int | None:
        """None if there is no limit, or Meta has never said what it is."""
        async with self._asking:
            if self.is_stale:
                await self._ask()
        return self._limit

    async def find_wait(self, tx: Records, chat: ChatState, now: datetime) -> Held | None:
        """The wait before the chat may get a template, if any. Call `read_limit` beforehand."""
        if until := await tx.core.notes.get(_BACK_OFF_KEY, now):
            reason = classify_error(NUMBER_LIMITED).reason
            return Held(reason, datetime.fromisoformat(until), is_fault=True)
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
