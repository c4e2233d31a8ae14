"""Personal reminders: schedules in a person's own chat, whose posts can be snoozed."""

from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.changes.batch import Batch
from scheduler.changes.notices import OPEN_YOUR_CHAT
from scheduler.changes.reminders import closed_chat_note
from scheduler.changes.writing import Revision
from scheduler.delivery import State
from scheduler.errors import Conflict, Forbidden, Invalid
from scheduler.i18n import _, joined
from scheduler.recurrence import Once, check_rule
from scheduler.roles import Caller, Role
from scheduler.rooms import Address, Room
from scheduler.schedule import ACTIVE, Action, Schedule, Status, future_posts
from scheduler.service.access import Part, Place
from scheduler.service.drafts import Draft, Result
from scheduler.service.lifecycle import Intent, Reviser, require_not_cancelled, skipping
from scheduler.service.rooms import Rooms
from scheduler.service.schedules import Schedules
from scheduler.zones import wall_time

_RECENT = 20  # Deliveries among which the latest reminder is looked for.


@dataclass(eq=False)
class Reminders(Part):
    _rooms: Rooms
    _schedules: Schedules
    _reviser: Reviser

    async def own_chat(self, caller: Caller, asked_in: Place) -> Place:
        """The caller's own chat, as a place in which they may schedule their reminders.

        Where a platform does not let everyone schedule in their own chat, reminders are for
        those who may schedule somewhere.
        """
        chat = Room(caller.id, "dm", caller.name)
        if self._access.is_outsider(caller.id, [chat]):
            raise Forbidden(_("This bot's operator has not allowed private reminders."))
        platform = self._core.platforms.get(chat.platform)
        is_the_room = caller.id == asked_in.room.id and asked_in.room.kind != "dm"
        if is_the_room or (platform and not platform.is_person(caller.id)):
            cause = _("I cannot tell who you are here, so I cannot remind you privately.")
            raise Forbidden(joined(" ", [cause, _("Ask me in a private chat.")]), field="room")
        if not await self._rooms.known([chat.id]):
            await self._rooms.meet([chat])
        place = await self._access.enter(caller, chat.id)
        if max(place.role, asked_in.role) < Role.AUTHOR and not await self._rooms.managed(
            caller, Role.AUTHOR
        ):
            raise Forbidden(_("Here, reminders are only for those who may schedule."))
        return replace(place, role=max(place.role, Role.AUTHOR))

    async def create(
        self, caller: Caller, chat: Place, draft: Draft, asked_in: Address | None = None
    ) -> Result:
        """`chat` is what `own_chat` returned. The reminder counts against that chat's limits."""
        options = replace(draft.options, reminder=True)
        draft = replace(draft, address=Address(chat.room.id), options=options)
        prepared = await self._schedules.prepare(caller, draft, chat)
        if asked_in and asked_in.room != chat.room.id:
            prepared.schedule.message = replace(prepared.schedule.message, asked_in=str(asked_in))
        result = (await self._schedules.add(caller, [prepared]))[0]
        async with self._core.store.read() as tx:
            if not await tx.notes.get(closed_chat_note(chat.room.id), caller.at):
                return result
        warning = joined(" ", [_("My last reminder could not reach you."), OPEN_YOUR_CHAT])
        return replace(result, notes=(warning, *result.notes))

    async def latest(self, caller: Caller, room: str) -> int | None:
        """The id of the caller's reminder that was last posted in a room."""
        async with self._core.store.read() as tx:
            sent = await tx.deliveries.history(rooms=[room], states=[State.SENT], limit=_RECENT)
            schedules = await tx.schedules.get([delivery.schedule_id or 0 for delivery in sent])
        for delivery in sent:
            schedule = schedules.get(delivery.schedule_id or 0)
            if schedule and schedule.message.options.reminder and schedule.author == caller.id:
                return schedule.id
        return None

    async def snooze(self, caller: Caller, schedule_id: int, until: datetime) -> Result:
        """Post it again then. A series also goes on as it was."""
        current, place = await self._find(caller, schedule_id)
        check_rule(Once(until), now=caller.at, zone=current.zone, limits=place.limits)

        async def act(revision: Revision) -> Action:
            schedule, revision.withdraws = revision.schedule, True
            require_not_cancelled(schedule)
            if not schedule.rule.recurring:
                schedule.rule, schedule.snoozed_until = Once(until), None
                schedule.restart(caller.at)
            elif schedule.status is Status.PAUSED:
                raise Conflict(_("#{id} is already paused.", id=schedule_id))
            else:
                schedule.status, schedule.snoozed_until = Status.SCHEDULED, until
            return Action("snoozed")

        return await self._reviser.revise(caller, Intent(current, place, act))

    async def finish(self, caller: Caller, schedule_id: int, *, early: bool = True) -> Result:
        """It is done, so it does not come again. A series goes on with its next occurrence.

        With `early`, today's next reminder is left out if no other is waiting to be done.
        """
        current, place = await self._find(caller, schedule_id)

        async def act(revision: Revision) -> Action:
            schedule, revision.withdraws = revision.schedule, True
            require_not_cancelled(schedule)
            if not schedule.rule.recurring and schedule.status in ACTIVE:
                schedule.stop(Status.SCHEDULED)  # With nothing left to post, it is completed.
            elif early and await _is_done_early(revision.batch, schedule):
                await skipping()(revision)
            schedule.snoozed_until = None
            return Action("done")

        return await self._reviser.revise(caller, Intent(current, place, act))

    async def _find(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule, place = await self._access.to_manage(caller, schedule_id)
        if not schedule.message.options.reminder:
            raise Invalid(_("#{id} is not a reminder.", id=schedule_id), field="id")
        return schedule, place


async def _is_done_early(batch: Batch, schedule: Schedule) -> bool:
    """Whether its next post is today, and the one before is of an earlier day or is done."""
    tx, today = batch.tx, wall_time(batch.now, schedule.zone).date()
    coming = next(future_posts(schedule), None)
    if not coming or wall_time(coming, schedule.zone).date() != today:
        return False
    if schedule.snooze(batch.now) or any(
        not post.ahead_of for post in await tx.deliveries.open_posts([schedule.id])
    ):
        return False
    last = await tx.deliveries.last_sent(schedule.id, schedule.room)
    if last is None or wall_time(last.due_at, schedule.zone).date() != today:
        return True
    changes = await tx.events.changes(schedule.id, None, _RECENT)
    return any(change.detail == "done" and change.at >= last.due_at for change in changes)
