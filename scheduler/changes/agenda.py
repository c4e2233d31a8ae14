"""What {agenda} stands for in one post: the room's coming posts and events, as many as fit."""

import heapq
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import islice, repeat, takewhile
from operator import attrgetter
from typing import NamedTuple

from scheduler.background import in_background
from scheduler.changes.batch import Core
from scheduler.changes.readers import reader_for, settings_for
from scheduler.errors import Invalid
from scheduler.feed import HORIZON, Announcement
from scheduler.i18n import Wording, _, formats, joined, ngettext
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.posts.ahead import number_of_post, subject_of
from scheduler.posts.feeds import time_of
from scheduler.posts.render import agendas_in, render
from scheduler.posts.variables import BULLET
from scheduler.recurrence.rule import TICK
from scheduler.rooms import Room
from scheduler.schedule import Query, Schedule, Status, future_posts
from scheduler.store import Transaction
from scheduler.text import Text, utf16_length
from scheduler.when import read_duration
from scheduler.zones import wall_time

_MOST_LINES, _MOST_COUNTED, _NAME_LENGTH = 60, 1_000, 60
_IN_EMBED, _IN_TEMPLATE = 900, 256  # characters: neither an embed nor a template is ever split


class _Item(NamedTuple):
    at: datetime
    schedule: Schedule
    event: Announcement | None = None


def period_of(variable: str) -> timedelta:
    """How far "agenda" or "agenda:1d" looks. Feeds know of no events beyond their horizon."""
    with suppress(Invalid):
        if (period := read_duration(variable.partition(":")[2] or "7d")) <= HORIZON:
            return period
    cause = _(
        "An agenda needs a period of up to {length}, as in {example}.",
        length=formats.length(HORIZON),
        example="{agenda:30d}",
    )
    raise Invalid(cause, field="text")


async def agendas_for(
    core: Core, schedule: Schedule, at: datetime, number: int, home: Room, target: Room
) -> dict[str, str]:
    """For `render`. A post that has no agenda reads nothing from the database."""
    try:
        periods = {name: period_of(name) for name in agendas_in(schedule.message, number)}
    except Invalid:  # It was stored without this check, and stays as it is written.
        return {}
    if not periods or (platform := core.platforms.get(target.platform)) is None:
        return {}
    room = home.id if target.kind == "dm" else target.id  # A list's members read as the list does.
    async with core.store.read() as tx:
        settings = await settings_for(tx, core.policy, room)
        reader = await reader_for(tx, core.policy, core.platforms, room)
        posts, events = await _plans(tx, core.policy, schedule, target)
    zone = settings.zone if settings.zone_is_set else schedule.zone

    def write() -> dict[str, str]:
        items = _coming(posts, events, at, at + max(periods.values()))
        lines = [
            reader.plain(_line(each, zone, home, target, platform)) for each in items[:_MOST_LINES]
        ]
        counts = {name: sum(e.at <= at + period for e in items) for name, period in periods.items()}

        def with_lines(most: int) -> dict[str, str]:
            rests = {name: reader.plain(_rest(count, most)) for name, count in counts.items()}
            return {n: "\n".join([*lines[:most][: counts[n]], rests[n]]).strip() for n in counts}

        def overflows(most: int) -> bool:
            post = render(schedule, at, number, home, target, agendas := with_lines(most))
            length = sum(map(utf16_length, agendas.values()))
            return (
                len(platform.split(post, target)) > parts
                or (length > _IN_EMBED and post.content.embeds != shortest.content.embeds)
                or (length > _IN_TEMPLATE and post.approved_template != shortest.approved_template)
            )

        shortest = render(schedule, at, number, home, target, with_lines(0))
        parts = len(platform.split(shortest, target))
        return with_lines(bisect_left(range(1, len(lines) + 1), True, key=overflows))

    return await in_background(write)


async def _plans(
    tx: Transaction, policy: Policy, own: Schedule, target: Room
) -> tuple[list[Schedule], list[_Item]]:
    """The schedules that post in `target` and that its members may know of, and feeds' events.

    Whoever writes an agenda makes their own room's plans known, but not those that another hides.
    """
    sources = {target.id, *await tx.rooms.linked_to(target.id)}
    for each_list in await tx.rooms.lists(sources - {target.id}):
        sources.update(await tx.rooms.linked_to(each_list))
    if target.kind == "dm":  # A person's own plans and each of their lists are kept apart.
        sources &= {address.room for address in own.addresses}
    found = [
        *await tx.schedules.find(sources, Query()),
        *await tx.schedules.also_posting_in(sources),
    ]
    homes = {own.room, *sources, *(each.room for each in found)}
    events = [event for feed in await tx.feeds.in_rooms(homes) for event in feed.announcements]
    found += (await tx.schedules.get({event.schedule_id for event in events})).values()
    hidden = {
        r for r in homes - {own.room} if not (await settings_for(tx, policy, r)).members_may_list
    }
    shown = {
        each.id: each
        for each in found
        if each.id != own.id and each.room not in hidden
        if any(address.room in sources for address in each.addresses)
        if not (each.damaged or each.message.options.private or each.message.options.reminder)
    }
    announcing = {event.schedule_id for event in events}
    distinct = {  # Two feeds may announce one event.
        (event.title, event.start): _Item(event.start, each, event)
        for event in events
        if (each := shown.get(event.schedule_id)) and not event.private
        if each.status not in (Status.PAUSED, Status.CANCELLED)
    }
    return [each for each in shown.values() if each.id not in announcing], [*distinct.values()]


def _coming(
    posts: Sequence[Schedule], events: Sequence[_Item], since: datetime, until: datetime
) -> list[_Item]:
    order = attrgetter("at", "schedule.id")
    series = (map(_Item, future_posts(each, since + TICK), repeat(each)) for each in posts)
    items = heapq.merge(sorted((e for e in events if e.at > since), key=order), *series, key=order)
    return list(islice(takewhile(lambda each: each.at <= until, items), _MOST_COUNTED + 1))


def _line(item: _Item, zone: str, home: Room, target: Room, platform: Platform) -> Wording:
    """A post is named by its title or first words, without any agenda of its own."""
    at, schedule, event = item
    number = number_of_post(schedule, at)
    blank = dict.fromkeys(agendas_in(schedule.message, number), "")
    post = render(schedule, at, number, home, target, blank)
    name = platform.first_words(Text(post.title) or subject_of(post), _NAME_LENGTH)
    time = time_of(event, zone) if event else formats.moment(wall_time(at, zone), year=False)
    # A space of no width keeps the platforms from taking a name for a mention.
    return joined("", [BULLET, joined(" · ", [time, name.replace("@", "@\u200b")])])


def _rest(count: int, shown: int) -> str:
    if count > _MOST_COUNTED:
        return _("… and over {number} more.", number=formats.number(_MOST_COUNTED - shown))
    if count > shown:
        return ngettext("… and {count} more.", "… and {count} more.", count - shown)
    return "" if count else _("Nothing is planned.")
