"""Authors whose rights have ended, and the moderators who take their schedules over."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace

from scheduler.dispatch import authors
from scheduler.errors import Conflict, Invalid
from scheduler.i18n import _
from scheduler.roles import Caller, Role
from scheduler.rooms import Room
from scheduler.schedule import Query, Schedule, Status
from scheduler.service.access import Part
from scheduler.service.place import Place
from scheduler.service.revising import Revision, revise
from scheduler.service.slots import join_queue
from scheduler.service.validation import Validator
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Authors(Part):
    _validator: Validator

    async def recheck(self, room: str, user: str) -> None:
        """A platform reports that somebody left, was banned or was demoted. Checks no rights."""
        for room_id, author in await self._authors_below(room, user):
            if finding := await self._look_up(room_id, author):
                async with self._core.batch() as batch:
                    await authors.act_on(batch, room_id, author, finding)

    async def role_revoked(self, room: str, subject: str) -> None:
        """Pause the schedules of whoever needed that role. `subject` may be a group of people."""
        async with self._core.store.read() as tx:
            is_person = await tx.people.get(subject) is not None
        for room_id, author in await self._authors_below(room, subject if is_person else None):
            finding = await self._look_up(room_id, author)
            if author == subject and finding != "entitled":
                finding = "revoked"
            if finding and finding != "entitled":
                async with self._core.batch() as batch:
                    await authors.act_on(batch, room_id, author, finding)

    async def take_over(self, caller: Caller, schedule_id: int) -> list[Schedule]:
        """Make the caller the author of this schedule and of its absent author's others there.

        Those that were paused with their author go on, unless their time has passed. A queued
        post whose slot has passed takes the next free one.
        """
        named, place = await self._access.to_manage(caller, schedule_id)
        place.require(Role.MODERATOR, refusal=_("Only moderators can take schedules over."))
        async with self._core.store.read() as tx:
            theirs = await tx.schedules.find([named.room], Query(author=named.author, order="id"))
        orphans = [schedule for schedule in theirs if schedule.author_status in ("left", "barred")]
        if not orphans:
            name = named.author_name or named.author
            raise Conflict(
                _("There is nothing to take over: #{id} belongs to {name}.", id=named.id, name=name)
            )
        return [await self._take(caller, place, schedule) for schedule in orphans]

    async def _take(self, caller: Caller, place: Place, schedule: Schedule) -> Schedule:
        schedule = await self._validator.other_rooms.permitted(caller, schedule)
        message = schedule.message
        if message.pings or message.linked_pings:  # Its pings and rooms follow the new rights.
            validation = await self._validator.validate(caller, place, schedule, forecast=False)
            message = validation.message

        async def act(revision: Revision) -> str:
            taken = replace(revision.schedule, author=caller.id, author_name=caller.name)
            if taken.author_status == "barred" and taken.status is Status.PAUSED:
                taken.restart(revision.batch.now)
                if taken.queued and taken.next_at is None:
                    with suppress(Invalid):  # It stays paused if the queue has no slot for it.
                        await join_queue(revision.batch, taken)
                if taken.next_at is None:
                    taken.stop(Status.PAUSED)
            revision.schedule = replace(
                taken, author_status=None, message=message, also_in=schedule.also_in
            )
            return "author"

        result = await revise(self._core, caller, place, schedule.id, act, schedule.version)
        return result.schedule

    async def _authors_below(self, room: str, author: str | None) -> list[tuple[str, str]]:
        async with self._core.store.read() as tx:
            rooms = [room, *(each.id for each in await tx.rooms.all(room))]
            found = await tx.schedules.authors_in(rooms, author)
            visitors = await tx.schedules.also_posting_in(rooms)
        visits = (
            (address.room, schedule.message.rooms_by)
            for schedule in visitors
            for address in schedule.addresses[1:]
            if address.room in rooms and author in (None, schedule.message.rooms_by)
        )
        found = list(dict.fromkeys([*found, *visits]))
        return [(at, who) for at, who in found if who != at and who not in self._core.policy.admins]

    async def _look_up(self, room: str, author: str) -> authors.Finding | None:
        async with self._core.store.read() as tx:
            known = (await tx.rooms.get([room])).get(room) or Room(room)
        try:
            return await authors.look_up(self._core, known, author)
        except StoreUnavailable:
            raise
        except Exception as error:  # The dispatcher asks again before the next post.
            log.info("An author in %s could not be looked up (%s)", room, type(error).__name__)
            return None
