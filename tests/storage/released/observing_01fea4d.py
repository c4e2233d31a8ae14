"""What the public service shows of a world, as JSON. Commit 01fea4d and today's code run this."""

from datetime import timedelta

from scheduler.feed import CalendarEvent, Snapshot
from scheduler.schedule import Query
from tests.fakes.clock import START
from tests.world import ADMIN, ROOM

THIRD = "fake:third"
_SCHEDULE = (
    *("id", "addresses", "author", "zone", "status", "next_at", "next_number", "send_count"),
    *("resume_at", "version", "source"),
)
_DELIVERY = ("schedule_id", "room", "due_at", "state", "attempts", "reason", "message_ids")
_EVENT = ("id", "type", "at", "room", "schedule_id", "delivery_id", "due_at", "detail", "actor")
_FEED = ("id", "room", "owner", "url", "name", "ahead", "version", "check_at", "problem")


def _values(thing, names):
    return [_text(getattr(thing, name)) for name in names]


def _text(value):
    return " ".join(map(str, value)) if type(value) in (list, tuple) else str(value)


async def follow_calendar(world, *titles, unreadable=None):
    """The room's feed finds one event a day, from the day after tomorrow."""
    events = [
        CalendarEvent(uid=str(n), start=START + timedelta(days=n), zone="UTC", title=title)
        for n, title in enumerate(titles, start=2)
    ]
    [feed] = await world.service.feeds.all(world.caller(), ROOM)
    place = await world.service.feed_sync.owners_place(feed)
    snapshot = Snapshot(name="Club", events=events, unreadable=unreadable or {})
    return await world.service.feed_sync.follow(feed, place, snapshot, tell=False)


async def holdings(world):
    service, admin = world.service, world.caller(ADMIN)
    schedules = (await service.lookup.find(admin, None, Query(statuses=(), order="id"))).schedules
    [feed] = await service.feeds.all(admin, ROOM)
    queue = await service.queue.get(admin, ROOM)
    return {
        "schedules": [
            [*_values(each, _SCHEDULE), each.message.content.text.plain] for each in schedules
        ],
        "deliveries": [
            _values(delivery, _DELIVERY)
            for each in schedules
            for delivery in await world.deliveries(each.id)
        ],
        "events": [_values(each, _EVENT) for each in await service.lookup.events(admin, None, 0)],
        "feed": [
            *_values(feed, _FEED),
            [each.id for each in await service.feeds.posts(admin, feed)],
        ],
        "queue": [str(queue.next_free), await service.queue.in_order([e.id for e in schedules])],
        "visiting": await service.other_rooms.visiting(await service.access.enter(admin, THIRD)),
    }


async def future(world):
    """All that reaches the platform in the next three days."""
    await world.run_for(days=3)
    return sorted(
        [str(at), job.delivery.kind, job.room.id, job.delivery.thread, job.post.content.text.plain]
        for at, job in world.platform.posted
    )
