"""A followed calendar that changes while the bot keeps crashing."""

from datetime import timedelta

from bot.transfer.feeds import update_due_feeds
from scheduler.roles import Caller
from scheduler.schedule import Query, Status
from tests.fakes.calendar import FakeCalendar
from tests.simulation.actions import action
from tests.simulation.episode import ADMIN, ROOMS


async def _until_read(episode, room):
    """An update that a crash interrupts is begun again when its lease ends."""
    since = episode.clock.now()
    for _ in range(40):
        await episode.run_for(minutes=2)
        await episode.survive(lambda process: update_due_feeds(process.service))
        (feed,) = await episode.process.service.feeds.all(_admin(episode), room)
        if feed.read_at and feed.read_at > since:
            return feed
    raise AssertionError(f"the feed was never read: {feed.problem}")


def _admin(episode):
    return Caller(ADMIN, "Admin", episode.clock.now())


@action(1)
async def follow_a_calendar(episode):
    room = episode.random.choice(ROOMS)
    moved, dropped, added = (episode.new_plan(room, ADMIN) for _ in range(3))
    start = episode.clock.now().replace(microsecond=0) + timedelta(hours=3)
    async with FakeCalendar().up() as calendar:
        for plan in (moved, dropped):
            calendar.put(plan.label, start + timedelta(days=1))
        await episode.say(ADMIN, room, f"/feed add {calendar.url}")
        await _until_read(episode, room)
        del calendar.events[dropped.label]
        for plan in (moved, added):
            calendar.put(plan.label, start)
        feed = await _until_read(episode, room)
        await episode.run_for(seconds=(start - episode.clock.now()).total_seconds() + 4_000)
        await episode.say(ADMIN, room, f"/feed remove {feed.id}")
    for plan, instants in ((moved, [start]), (dropped, []), (added, [start])):
        query = Query(statuses=tuple(Status), words=plan.label)
        page = await episode.process.service.lookup.find(_admin(episode), room, query)
        plan.id, plan.instants = page.schedules[0].id, instants
