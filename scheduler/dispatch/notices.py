"""Telling authors and admins what went wrong: durably, grouped, and never as a flood."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import TypeVar

from scheduler.content import Button, Content, Post
from scheduler.delivery import Delivery, Notice, State
from scheduler.dispatch.batch import Batch
from scheduler.errors import Invalid
from scheduler.recurrence import wording
from scheduler.rooms import Address, Room, platform_of
from scheduler.schedule import Schedule
from scheduler.text import Text
from scheduler.zones import wall_time

log = logging.getLogger(__name__)
T = TypeVar("T")

QUIET = timedelta(minutes=5)  # between two failure notices to one author
ALERT_QUIET = timedelta(days=1)  # between two alerts on one topic
LONGEST_KEY = 256  # characters; PostgreSQL cannot index a key of a few thousand bytes
LINES = 8  # failures spelt out in one notice, each with its button
IDS = 30  # further schedules that a notice names

Failure = tuple[Schedule, Delivery]


def plain_post(text: str, buttons: Iterable[Button] = ()) -> Post:
    return Post(Content(Text(text)), link_preview=False, buttons=tuple(buttons))


async def is_first(batch: Batch, topic: str) -> bool:
    """True once a day for each topic."""
    key = f"alert {topic}"[:LONGEST_KEY]
    if await batch.tx.notes.get(key, batch.now) is not None:
        return False
    await batch.tx.notes.put(key, True, batch.now + ALERT_QUIET)
    return True


async def alert(batch: Batch, topic: str, text: str) -> None:
    if await is_first(batch, topic):
        log.error("%s", text)
        for notice in _to_admins(batch, plain_post(text)):
            batch.notify(notice)


async def report_failures(batch: Batch) -> None:
    """Tell each author who is due a notice of all that they have not heard of yet."""
    tx = batch.tx
    deliveries = await tx.deliveries.unreported()
    schedules = await tx.schedules.get({each.schedule_id or 0 for each in deliveries})
    failures = [(schedules[each.schedule_id or 0], each) for each in deliveries]
    by_author = _grouped(failures, lambda failure: failure[0].author)
    paces = await tx.queue.paces([f"notices {author}" for author in by_author])
    for author, theirs in by_author.items():
        if all(each.check_at and each.check_at > batch.now for _, each in theirs):
            continue
        pace = paces.get(f"notices {author}")
        wait_until = pace.until if pace and pace.until > batch.now else None
        for _, delivery in theirs:
            delivery.check_at = wait_until
            batch.save(delivery)
        if wait_until is None:
            batch.pacing.wait(f"notices {author}", QUIET.total_seconds())
            await _tell(batch, theirs, lambda failure: failure[0], _failure_post)


async def tell_of_pause(batch: Batch, paused: Sequence[Schedule], reason: str) -> None:
    def write(schedules: Sequence[Schedule], rooms: Mapping[str, Room]) -> Post:
        room = rooms.get(schedules[0].room) or Room(schedules[0].room)
        return plain_post(
            f"I can no longer post in {room.name}: {reason}.\n"
            f"I paused {_ids(schedules)}. Once I can post there again: /resume {schedules[0].id}"
        )

    for theirs in _grouped(paused, lambda schedule: schedule.author).values():
        await _tell(batch, theirs, lambda schedule: schedule, write)


async def _tell(
    batch: Batch,
    items: Sequence[T],
    schedule_of: Callable[[T], Schedule],
    write: Callable[[Sequence[T], Mapping[str, Room]], Post],
) -> None:
    """Tell one author by DM; failing that, each room of its own part; failing that, the admins."""
    author = schedule_of(items[0]).author
    by_room = _grouped(items, lambda item: schedule_of(item).room)
    rooms = await batch.tx.rooms.get([author, *by_room])
    notices: list[Notice] = []
    for room_id, part in by_room.items():
        post, kind = write(part, rooms), rooms.get(room_id, Room(room_id)).kind
        admins = _to_admins(batch, post, but=author)
        # A channel's readers are an audience, and hear of a fault only if nobody else can.
        if kind in ("group", "thread") or (kind == "channel" and not admins):
            address = Address(room_id, schedule_of(part[0]).thread)
            notices.append(Notice(str(address), post, admins))
        else:
            notices += admins
    is_user = author not in rooms or rooms[author].kind == "dm"
    if is_user and platform_of(author) in {*batch.platforms, *map(platform_of, by_room)}:
        notices = [Notice(author, write(items, rooms), tuple(notices))]
    for notice in notices:
        batch.notify(notice)
    if not notices:
        log.error(
            "Nobody can be told about %s. Name admins in the configuration", ", ".join(by_room)
        )


def _to_admins(batch: Batch, post: Post, but: str = "") -> tuple[Notice, ...]:
    reachable = (each for each in batch.policy.admins if platform_of(each) in batch.platforms)
    return tuple(Notice(admin, post) for admin in reachable if admin != but)


def _failure_post(failures: Sequence[Failure], rooms: Mapping[str, Room]) -> Post:
    groups = list(_grouped(failures, lambda f: f"{f[0].id} {f[1].kind}").values())
    lines, buttons = [], []
    for group in groups[:LINES]:
        schedule, latest = max(group, key=lambda failure: failure[1].due_at)
        lines.append(_failure_line(schedule, latest, len(group) - 1, rooms))
        if latest.kind == "post":
            label = "Send now" if len(groups) == 1 else f"Send #{schedule.id} now"
            buttons.append(Button(label, f"/retry {schedule.id} {latest.id}"))
    if rest := [group[0][0] for group in groups[LINES:]]:
        lines.append(f"Also not posted: {_ids(rest)}.")
    if len(failures) > len(lines) or rest:
        lines.append(f"Each one, with its own button: /history {(rest or failures[0])[0].id}")
    return plain_post("\n".join(lines), buttons)


def _failure_line(
    schedule: Schedule, delivery: Delivery, others: int, rooms: Mapping[str, Room]
) -> str:
    room = rooms.get(schedule.room) or Room(schedule.room)
    where = "" if room.id == schedule.author else f" in {room.name}"
    if delivery.kind != "post":
        return f"I could not {delivery.kind} a post of #{schedule.id}{where}: {delivery.reason}."
    try:
        zone, local = schedule.zone, wall_time(delivery.due_at, schedule.zone)
    except Invalid:  # the zone's loss may be the very failure
        zone, local = "UTC", delivery.due_at
    due = f"{wording.short_moment(local.replace(second=0))} {zone}"
    what = "was missed" if delivery.state is State.MISSED else "failed"
    if delivery.room != schedule.room:
        # A member's id is their phone number, and this may end up in the room.
        what += " for a member of the list" if room.kind == "list" else " in a linked room"
    more = f" {others} more of its posts did not go out either." if others else ""
    return f"#{schedule.id}{where}, due {due}, {what}: {delivery.reason.rstrip('.')}.{more}"


def _ids(schedules: Sequence[Schedule]) -> str:
    named = ", ".join(f"#{each.id}" for each in schedules[:IDS])
    return f"{named} and {len(schedules) - IDS} more" if len(schedules) > IDS else named


def _grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
