"""How far posts have come: which are held, and who on a list got what."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from scheduler.delivery import Delivery, OccurrenceCounts
from scheduler.i18n import _
from scheduler.roles import Caller
from scheduler.rooms import platform_of
from scheduler.schedule import Schedule
from scheduler.service.access import Part

MOST_ROWS = 50_000  # in one table of recipients
_PIECE = 1_000  # Rows are read in pieces, so that posts go out in between.


@dataclass(frozen=True, slots=True)
class Hold:
    count: int  # of a schedule's deliveries
    until: datetime | None  # when they are given up
    reason: str


class Reach(Part):
    async def holds(self, schedules: Sequence[Schedule]) -> dict[int, Hold]:
        """By id, for schedules that the caller has already been shown."""
        by_id = {schedule.id: schedule for schedule in schedules}
        async with self._core.store.read() as tx:
            held = await tx.deliveries.held(by_id)
        holds = {}
        for delivery, count in held:
            if delivery.due_at > self._core.clock.now():  # A reminder is waiting to be repeated.
                continue
            schedule = by_id[delivery.schedule_id or 0]
            platform = self._core.platforms.get(platform_of(delivery.room))
            limit = await platform.hold_ends_at(delivery) if platform else None
            # The next post of a series takes the place of one that is still held.
            until = min(filter(None, [limit, delivery.deadline, schedule.next_at]), default=None)
            holds[schedule.id] = Hold(count, until, delivery.reason)
        return holds

    async def reaches_list(self, *rooms: str) -> bool:
        """Whether one of the rooms is a list or is linked to one, and so posts to many people."""
        async with self._core.store.read() as tx:
            linked = chain.from_iterable((await tx.rooms.links(rooms)).values())
            return bool(await tx.rooms.lists([*rooms, *linked]))

    async def occurrences(
        self, caller: Caller, about: int | str, offset: int = 0, limit: int = 10
    ) -> list[OccurrenceCounts]:
        """Those of a schedule or of a room, latest first."""
        if isinstance(about, int):
            await self._access.to_manage(caller, about)
        else:
            place = await self._access.enter(caller, about)
            place.require_keeper(refusal=_("Only moderators can read the room's history."))
            about = place.room.id
        async with self._core.store.read() as tx:
            return await tx.deliveries.occurrences(about, offset, limit)

    async def recipients(self, caller: Caller, schedule_id: int) -> list[tuple[Delivery, str]]:
        """The latest `MOST_ROWS` deliveries of a schedule, each with the title of its room."""
        await self._access.to_manage(caller, schedule_id)
        found: dict[int, tuple[Delivery, str]] = {}
        for offset in range(0, MOST_ROWS, _PIECE):
            async with self._core.store.read() as tx:
                piece = await tx.deliveries.history(
                    schedule_id=schedule_id, offset=offset, limit=_PIECE
                )
                rooms = await tx.rooms.get({delivery.room for delivery in piece})
            for post in piece:
                found[post.id] = post, rooms[post.room].title if post.room in rooms else ""
            if len(piece) < _PIECE:
                break
        return list(found.values())
