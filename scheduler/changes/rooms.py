"""Rooms that have moved, that the operator has not allowed, or that are closed to the bot."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from itertools import chain

from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import describe_closed_room, group_by, tell_author
from scheduler.changes.writing import pause_room
from scheduler.codec import storable
from scheduler.delivery import State, lanes_of
from scheduler.i18n import _
from scheduler.outcomes import Held
from scheduler.policy import Policy
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Schedule, Status
from scheduler.store import Transaction

_EVER = datetime(2000, 1, 1, tzinfo=UTC)  # These notes never expire, so any time finds them.
# The configuration changes only with a restart, which is when these are looked at again.
NOT_ALLOWED = Held(
    _("This bot's operator has not allowed it to work there"), datetime(3000, 1, 1, tzinfo=UTC)
)
_KEEP = timedelta(days=730)


async def move_room(batch: Batch, old: str, new: str) -> None:
    tx, now = batch.tx, batch.now
    known = await tx.rooms.get([old, new])
    await tx.rooms.move(old, new)
    await tx.lanes.promote(lanes_of(new), now)
    paused = await still_paused(tx, old, now)
    await _remember(tx, new, {schedule.id: schedule.version for schedule in paused}, now)
    # A person's old id, such as a phone number, may pass to somebody else.
    is_shared = known and all(room.kind != "dm" for room in known.values())
    if is_shared or (not known and old in batch.policy.allowed_rooms):
        await tx.notes.put(f"moved {old}", new)
        await tx.notes.put(f"formerly {new}", old)
        await allow_if_moved(tx, batch.policy, new)


async def current_id(tx: Transaction, room: str) -> str:
    return str(await tx.notes.get(f"moved {room}", _EVER) or room)


async def former_id(tx: Transaction, room: str) -> str:
    return str(await tx.notes.get(f"formerly {room}", _EVER) or room)


async def allow_if_moved(tx: Transaction, policy: Policy, room: str) -> None:
    """A room stays allowed although `allowed_rooms` names it by its former id."""
    if policy.allowed_rooms and await former_id(tx, room) in policy.allowed_rooms:
        policy.moved_rooms.add(room)


async def may_post(core: Core, home: Room, target: Room) -> bool:
    """A list's members need no entry of their own. A linked group or channel does."""
    if not core.policy.allowed_rooms:
        return True
    async with core.store.read() as tx:
        for room in {home} if target.kind == "dm" else {home, target}:
            if not await _is_allowed(tx, core.policy, room):
                return False
    return True


async def name_in(core: Core, schedule: Schedule | None, tag: str) -> str | None:
    """Ask a mention's platform, about the rooms that the schedule posts to there."""
    source = core.platforms.get(platform_of(tag))
    if source is None or schedule is None:
        return None
    own = [address.room for address in schedule.addresses]
    async with core.store.read() as tx:
        reached = chain(own, *(await tx.rooms.links(own)).values())
        rooms = await tx.rooms.get([one for one in reached if platform_of(one) == source.name])
    return await source.name_of(tag, list(rooms.values()), schedule.author)


async def release_held(batch: Batch) -> None:
    """Enqueue the held posts again. Those whose room is still left out are held once more."""
    for delivery in await batch.tx.deliveries.held_until(NOT_ALLOWED.until):
        schedules = await batch.tx.schedules.get([delivery.schedule_id or 0])
        ids = {schedule.room for schedule in schedules.values()}
        homes = (await batch.tx.rooms.get(ids)).values()
        allowed = [await _is_allowed(batch.tx, batch.policy, home) for home in homes]
        if delivery.state is State.HELD and all(allowed):
            batch.enqueue(delivery)


async def _is_allowed(tx: Transaction, policy: Policy, room: Room) -> bool:
    if policy.allows([room.id]):
        return True
    await allow_if_moved(tx, policy, room.id)
    parents = await tx.rooms.lineage(room.parent) if room.parent else []
    return policy.allows([room.id, *(parent.id for parent, _overrides in parents)])


async def close_room(batch: Batch, room: str, reason: str) -> None:
    """Pause the room's schedules, and tell their authors why."""
    paused = await pause_room(batch, room, storable(f"{reason}"))
    versions = {schedule_id: version for schedule_id, version, _author in paused}
    await _remember(batch.tx, room, versions, batch.now)
    for theirs in group_by(paused, lambda each: each[2]).values():
        ids = [schedule_id for schedule_id, _version, _author in theirs]
        # They have one room and one author, so only the first is read.
        first = (await batch.tx.schedules.get(ids[:1]))[ids[0]]
        said = describe_closed_room(ids, await batch.room(room), reason)
        await tell_author(batch, first.author, first.addresses[0], said)


async def _remember(tx: Transaction, room: str, versions: Mapping[int, int], now: datetime) -> None:
    """`versions` are those of the paused schedules, by id."""
    if versions:
        earlier = {paused.id: paused.version for paused in await still_paused(tx, room, now)}
        await tx.notes.put(f"closed {room}", {**versions, **earlier}, now + _KEEP)


async def still_paused(tx: Transaction, room: str, now: datetime) -> list[Schedule]:
    """One that somebody has changed since then is left out, as they may want it paused."""
    if not (versions := await tx.notes.get(f"closed {room}", now)):
        return []
    found = await tx.schedules.get([int(each) for each in versions])
    return [
        schedule
        for schedule_id, schedule in sorted(found.items())
        if schedule.status is Status.PAUSED and schedule.version == versions[str(schedule_id)]
    ]
