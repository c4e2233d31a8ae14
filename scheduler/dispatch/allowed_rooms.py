"""Holding the posts of rooms that the configuration's `allowed_rooms` leaves out."""

from datetime import UTC, datetime

from scheduler.delivery import State
from scheduler.dispatch.batch import Batch, Core
from scheduler.i18n import _
from scheduler.moves import allow_if_moved
from scheduler.outcomes import Held
from scheduler.policy import Policy
from scheduler.rooms import Room
from scheduler.store import Transaction

# The configuration changes only with a restart, which is when these are looked at again.
NOT_ALLOWED = Held(
    _("This bot's operator has not allowed it to work there"), datetime(3000, 1, 1, tzinfo=UTC)
)


async def may_post(core: Core, home: Room, target: Room) -> bool:
    """A list's members need no entry of their own. A linked group or channel does."""
    if not core.policy.allowed_rooms:
        return True
    async with core.store.read() as tx:
        for room in {home} if target.kind == "dm" else {home, target}:
            if not await _is_allowed(tx, core.policy, room):
                return False
    return True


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
