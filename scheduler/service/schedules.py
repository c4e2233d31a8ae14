"""Creating and editing schedules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scheduler.content import Content
from scheduler.dispatch.batch import Batch
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.recurrence import check_rule
from scheduler.roles import Caller, Person, Role
from scheduler.schedule import Message, Schedule, Status
from scheduler.service.access import Access
from scheduler.service.changes import apply, changed_fields
from scheduler.service.core import Core
from scheduler.service.drafts import Change, Draft, Result
from scheduler.service.place import Place
from scheduler.service.revising import Revision, change_event, require_open, revise, shown
from scheduler.service.validation import Vetted, Vetting
from scheduler.when import LANGUAGES


@dataclass(frozen=True, slots=True)
class Prepared:
    """A draft that passed its checks. `schedule` has an id only if its source is stored."""

    place: Place
    schedule: Schedule
    vetted: Vetted | None


class Schedules:
    def __init__(self, core: Core, access: Access, vetting: Vetting) -> None:
        self._core = core
        self._access = access
        self._vetting = vetting

    async def create(self, caller: Caller, draft: Draft) -> Result:
        return (await self.add(caller, [await self.prepare(caller, draft)]))[0]

    async def prepare(
        self, caller: Caller, draft: Draft, place: Place | None = None, *, revive: bool = False
    ) -> Prepared:
        """Check a draft and store nothing. Pass the `place` when checking many for one room.

        With `revive`, a source whose schedule was cancelled counts as new.
        """
        place = place or await self._access.enter(caller, draft.address.room)
        place.require(Role.AUTHOR, "schedule here")
        stored = await self._from_source(draft.source) if draft.source else None
        if stored and not (revive and stored.status is Status.CANCELLED):
            return Prepared(place, stored, None)
        author = draft.author or Person(caller.id, caller.name)
        if author.id != caller.id:
            place.require(Role.MODERATOR, "name another author")
        passed = draft.rule.next_after(caller.at, draft.zone) is None
        if not (draft.paused and passed):  # resuming it will ask for a new time
            check_rule(draft.rule, now=caller.at, zone=draft.zone, limits=place.limits)
        content = await self._template(place, draft.template) if draft.template else draft.content
        language = draft.language if draft.language in LANGUAGES else place.settings.language
        pings = draft.pings if self._access.is_admin(caller) else ()
        schedule = Schedule(
            room=place.room.id,
            thread=draft.address.thread,
            author=author.id,
            author_name=author.name,
            message=Message(
                content, draft.title, draft.options, draft.campaign, pings, language=language
            ),
            template=draft.template and draft.template.casefold(),
            rule=draft.rule,
            zone=draft.zone,
            next_number=draft.next_number,
            total=draft.rule.total(draft.zone),
            send_count=draft.send_count,
            skips=tuple(sorted(set(draft.skips))),
            source=draft.source,
            created_at=self._core.clock.now(),
        )
        schedule.aim_after(caller.at)
        if draft.paused:
            schedule.stop(Status.PAUSED, draft.resume_at)
        elif schedule.next_at is None:
            raise Invalid("Every remaining occurrence is skipped.", field="when")
        vetted = await self._vetting.vet(caller, place, schedule)
        schedule.message = vetted.message
        return Prepared(place, schedule, vetted)

    async def add(self, caller: Caller, prepared: Sequence[Prepared]) -> list[Result]:
        """Store all of them, or none."""
        async with self._core.batch() as batch:
            results = [await self._add(batch, caller, each) for each in prepared]
            for room in {each.place.room for each in prepared if each.vetted}:
                await self._vetting.check_space(batch.tx, room, adding=0)
        return results

    async def check_space(self, place: Place, adding: int) -> None:
        """Refuse now what `add` would refuse for the room's limit."""
        async with self._core.store.read() as tx:
            await self._vetting.check_space(tx, place.room, adding)

    async def edit(
        self, caller: Caller, schedule_id: int, change: Change, version: int | None = None
    ) -> Result:
        """With the `version` that the caller saw, refuses if anyone has changed it since."""
        current, place = await self._access.to_manage(caller, schedule_id)
        require_open(current)
        target = place
        if change.address and change.address.room != current.room:
            target = await self._access.enter(caller, change.address.room)
            target.require(Role.AUTHOR, f"schedule in {target.room.name}")
        if change.author:
            place.require(Role.MODERATOR, "change the author")
        if change.template:
            change = replace(change, content=await self._template(target, change.template))
        proposed = apply(change, current, caller.at, place.limits)
        retimed = bool(change.rule or change.zone or change.address)
        forecast = retimed or "approved_template" in change.options
        vetted = await self._vetting.vet(caller, target, proposed, forecast=forecast)
        message = vetted.message
        if not _rewords(current, proposed):  # a new time lends the post no new right to ping
            message = message.pinging_as(current.message)

        async def act(revision: Revision) -> str:
            batch, before = revision.batch, revision.schedule
            require_open(before)
            after = replace(apply(change, before, caller.at, place.limits), message=message)
            await self._vetting.files.store(batch.tx, target.room, message.content, vetted.blobs)
            revision.schedule = after
            await _follow_edit(revision, before)
            if target is not place or before.status is Status.FAILED:
                await self._vetting.check_space(batch.tx, target.room)
            return ", ".join(changed_fields(before, after)) or "nothing"

        # What was vetted is `current` with the change, so it may not land on any other version.
        expected = current.version if version is None else version
        result = await revise(self._core, caller, place, schedule_id, act, expected)
        return replace(result, notes=vetted.notes)

    async def made_by(self, caller: Caller, source: str) -> Schedule | None:
        """The schedule that came from this source, if the caller may manage it."""
        if stored := await self._from_source(source):
            try:
                schedule, place = await self._access.to_manage(caller, stored.id)
            except (NotFound, Forbidden):
                return None
            return shown(caller, place, schedule)
        return None

    async def _add(self, batch: Batch, caller: Caller, prepared: Prepared) -> Result:
        tx, place, vetted = batch.tx, prepared.place, prepared.vetted
        schedule = replace(prepared.schedule)
        stored = await tx.schedules.from_source(schedule.source) if schedule.source else None
        if vetted is None or (stored and stored.status is not Status.CANCELLED):
            return Result(schedule=shown(caller, place, stored or schedule), repeated=True)
        if stored:
            await tx.schedules.save(replace(stored, source=None))
        await self._vetting.files.store(tx, place.room, schedule.message.content, vetted.blobs)
        schedule.id = await tx.schedules.add(schedule)
        batch.events.append(change_event("schedule.created", batch.now, caller, schedule))
        return Result(schedule=shown(caller, place, schedule), notes=vetted.notes)

    async def _from_source(self, source: str) -> Schedule | None:
        async with self._core.store.read() as tx:
            return await tx.schedules.from_source(source)

    async def _template(self, place: Place, name: str) -> Content:
        async with self._core.store.read() as tx:
            template = await tx.templates.get(place.room.id, name.casefold())
        if template is None:
            raise Invalid(f"There is no template “{name}” here.", field="template")
        return template.content


def _rewords(before: Schedule, after: Schedule) -> bool:
    old, new = before.message, after.message
    return (before.room, old.content, old.campaign) != (after.room, new.content, new.campaign)


async def _follow_edit(revision: Revision, before: Schedule) -> None:
    """Bring the posts that are already due in line with the edit."""
    batch, after = revision.batch, revision.schedule
    if (before.rule, before.zone) != (after.rule, after.zone):
        await batch.tx.deliveries.forget_skips(after.id, set(before.skips) - set(after.skips))
        await revision.withdraw()
    elif (before.room, before.thread) != (after.room, after.thread):
        waiting = await batch.withdraw(after.id)
        revision.leaving = any(each.leaving for each in waiting)
        if waiting and not revision.leaving:
            await batch.post_now(after, max(each.number for each in waiting))
    else:  # a waiting post reads the schedule when it is sent, and so has the edit
        waiting = await batch.tx.deliveries.open_posts([after.id])
        revision.leaving = any(each.leaving for each in waiting)
